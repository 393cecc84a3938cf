// The steps, in minutes, at which a substation's load can be shown and forecast.

import { get, pathOf } from "./api.js";
import { HOUR, iso, seconds } from "./format.js";

export const HOURLY = 60;
export const STEPS = [HOURLY, 30, 20, 15, 10, 5];

/** What a meter can send, by the value of the setting and option `readings`. */
export const READINGS = {
  means: "Means over intervals",
  samples: "Samples that hold until the next",
  cumulative: "A counter that adds up energy",
};

export const stepName = (minutes) => (minutes === HOURLY ? "Hourly" : `${minutes} min`);
export const loadName = (minutes) => (minutes === HOURLY ? "hourly load" : `${minutes}-minute load`);

/** Returns the steps that whole readings of the meter add up to, the longest first. */
export async function stepsOf({ id, load_end }) {
  const { readings } = await get(`${pathOf(id)}/load`, { raw: true, start: iso(seconds(load_end) - HOUR) });
  const { kind, interval_minutes: length = HOURLY } = readings.at(-1) ?? {};
  if (kind === "samples") return STEPS;
  const fits = (minutes) => (kind === "cumulative" ? Math.round(length) <= minutes : minutes % length === 0);
  return STEPS.filter((minutes) => minutes === HOURLY || fits(minutes));
}

/** Returns the [value, label] pairs for a choice between steps, the longest first. */
export const stepOptions = (steps) =>
  STEPS.filter((minutes) => steps.includes(minutes)).map((minutes) => [minutes, stepName(minutes)]);

/**
 * Calls `ask` with the step, or else with an hour if too few readings are that short.
 * Returns { answer, minutes }, and in the second case the API's `refusal`.
 */
export async function atStepOrHourly(minutes, ask) {
  try {
    return { answer: await ask(minutes), minutes };
  } catch (refusal) {
    if (refusal.code !== "history_too_coarse") throw refusal;
    return { answer: await ask(HOURLY), minutes: HOURLY, refusal };
  }
}
