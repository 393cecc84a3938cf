// Formats numbers and times for display. Instants are Unix seconds.

export const MINUTE = 60;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
const LOCALE = "en-GB";
const NOTHING = "–";

export const seconds = (text) => Date.parse(text) / 1000;
export const iso = (instant) => new Date(instant * 1000).toISOString();
export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const counted = (count, noun) => `${count.toLocaleString(LOCALE)} ${noun}${count === 1 ? "" : "s"}`;

/** Formats a number with the decimals that give `size` three digits, so that one substation's numbers line up. */
export function number(value, size = value) {
  if (value == null) return NOTHING;
  const decimals = Math.min(6, Math.max(0, 2 - Math.floor(Math.log10(Math.abs(size) || 1))));
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
  return value.toLocaleString(LOCALE, digits).replace("-", "−");
}

/** Formats a number with all its digits, as the user entered it. */
export const exact = (value) => value.toLocaleString(LOCALE, { maximumSignificantDigits: 10 }).replace("-", "−");

export const amount = (value, unit, size) => (value == null ? NOTHING : `${number(value, size)}\u00a0${unit}`);

/** Returns the limits widened by their tolerance. A limit that is not set is null. */
export function boundsOf({ lower_limit, upper_limit, limit_tolerance }) {
  const widened = (limit, sign) => limit && limit + sign * limit_tolerance * Math.abs(limit);
  return { lower: widened(lower_limit, -1), upper: widened(upper_limit, 1) };
}

/** Returns the bounds that are in force at an instant, which may be seasonal ones. */
export function boundsAt(substation, time) {
  const month = clockOf(substation.timezone).month(time);
  const season = substation.seasonal_limits.find(({ months }) => months.includes(month));
  return boundsOf({
    lower_limit: season?.lower_limit ?? substation.lower_limit,
    upper_limit: season?.upper_limit ?? substation.upper_limit,
    limit_tolerance: substation.limit_tolerance,
  });
}

export const percent = (share, decimals = 0) => (share == null ? NOTHING : `${(100 * share).toFixed(decimals)}%`);

export const chance = (probability) =>
  probability < 0.01 ? "under 1%" : probability > 0.99 ? "over 99%" : percent(probability);

/** Returns the instant at which the zone's clock shows a time such as "2026-06-01T10:00". */
function instantOf(text, timeZone) {
  const asUtc = (wall) => seconds(`${wall.replace(" ", "T")}Z`);
  const offsetAt = (instant) => asUtc(new Date(instant * 1000).toLocaleString("sv-SE", { timeZone })) - instant;
  const wall = asUtc(text);
  return wall - offsetAt(wall - offsetAt(wall));
}

const clocks = new Map();

/** Returns functions that format instants in the given time zone. */
export function clockOf(timeZone) {
  if (!clocks.has(timeZone)) {
    const by = (parts) => {
      const format = new Intl.DateTimeFormat(LOCALE, { timeZone, hourCycle: "h23", ...parts });
      return (time) => format.format(new Date(typeof time === "string" ? time : time * 1000)).replace(",", "");
    };
    const time = by({ hour: "2-digit", minute: "2-digit" });
    const day = by({ weekday: "short", day: "numeric", month: "short" });
    const date = by({ day: "numeric", month: "short", year: "numeric" });
    const month = by({ month: "numeric" });
    const isRecent = (at) => Math.abs((typeof at === "string" ? seconds(at) : at) - Date.now() / 1000) < 90 * DAY;
    const moment = (at) => `${(isRecent(at) ? day : date)(at)}, ${time(at)}`;
    /** Rewrites the UTC times in one of the API's messages as local times. */
    const within = (text) => text.replace(/\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ/g, moment);
    clocks.set(timeZone, {
      time,
      day,
      date,
      moment,
      within,
      instantOf: (text) => instantOf(text, timeZone),
      month: (at) => Number(month(at)),
      weekday: by({ weekday: "short" }),
    });
  }
  return clocks.get(timeZone);
}
