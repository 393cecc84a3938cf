"""Works out what needs a person's attention, at each substation and in the service itself."""
