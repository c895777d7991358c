import { byId, dataOf, element } from "../dom.js";
import { tooltip } from "../maps/base.js";
import { RegionMap } from "../maps/region-map.js";
import { scaleOver, shade, showLegend } from "../maps/shading.js";
import { counted, figure } from "../words.js";
import { measuresOf } from "./measures.js";

const { workload, fields, places } = dataOf("task");
const map = new RegionMap(byId("map"), dataOf("regions"));

function showWorkload() {
  const scale = scaleOver([0, ...Object.values(workload)]);
  map.paint((id) =>
    workload[id] ? { strength: scale.strength(workload[id]), lines: [counted(workload[id], "reading")] } : {},
  );
  showLegend(byId("legend"), "Readings wanted", "0", figure(scale.most));
}

function showReadings() {
  const spots = places.filter((place) => place.precision === "spot");
  const regions = new Map(places.filter((place) => place.precision === "region").map((place) => [place.region, place]));
  const radius = Math.max(2.5, Math.min(8, 110 / Math.sqrt(spots.length)));
  const dots = spots.map(({ lat, lon }) => L.circleMarker([lat, lon], { className: "dot", radius }).addTo(map.leaflet));

  function colourBy(measure) {
    const values = new Map(places.map((place) => [place, measure.of(place.readings)]));
    const known = [...values.values()].filter((value) => value !== null);
    const scale = scaleOver(known);
    const look = (place) => {
      const value = values.get(place);
      const lines = [
        counted(place.readings.length, "reading"),
        value !== null && `${measure.title}: ${measure.format(value)}`,
      ];
      return { strength: value === null ? null : scale.strength(value), lines };
    };
    map.paint((id) => ({ ...(regions.has(id) && look(regions.get(id))), ...(spots.length && { label: "" }) }));
    spots.forEach((spot, index) => {
      const { strength, lines } = look(spot);
      shade(dots[index], strength);
      dots[index]
        .unbindTooltip()
        .bindTooltip(() => tooltip(...lines))
        .getElement().tabIndex = -1;
    });
    const [low, high] = known.length ? [scale.least, scale.most].map(measure.format) : ["no values", "no values"];
    showLegend(byId("legend"), measure.title, low, high);
  }

  const measures = measuresOf(fields);
  const select = byId("measure");
  select.append(...measures.map(({ title }) => element("option", {}, title)));
  select.addEventListener("change", () => colourBy(measures[select.selectedIndex]));
  colourBy(measures[0]);
}

if (places.length) showReadings();
else showWorkload();
