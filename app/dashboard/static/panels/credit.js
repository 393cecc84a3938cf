// The credit that Open-Meteo's licence asks for wherever its data is shown.

import { h } from "../dom.js";

const link = (href, text) => h("a", { href, target: "_blank", rel: "noreferrer" }, text);

/** `weather` is an answer of GET /weather. It may hold Open-Meteo's data even after that source was turned off. */
export const credit = (weather) =>
  weather.attribution &&
  h(
    "p.note",
    link("https://open-meteo.com/", "Weather data by Open-Meteo.com"),
    ", under the licence ",
    link("https://creativecommons.org/licenses/by/4.0/", "CC BY 4.0"),
    ".",
  );
