import { dataOf, element } from "../dom.js";

export function createMap(container) {
  const tiles = dataOf("tiles");
  // Without animation, a map that is hidden or redrawn in mid-zoom can't be left half-way.
  const map = L.map(container, { zoomSnap: 0, zoomAnimation: false, scrollWheelZoom: false, maxZoom: 19 });
  map.attributionControl.setPrefix(false);
  map.setView([25, 0], 1);
  L.control.scale({ imperial: false }).addTo(map);
  if (tiles) {
    container.classList.add("tiled");
    // Leaflet takes the attribution as HTML. Tile servers ask for a referrer, and get no more than the origin.
    const attribution = element("span", {}, tiles.attribution).innerHTML;
    L.tileLayer(tiles.url, { attribution, referrerPolicy: "origin", maxZoom: 19 }).addTo(map);
  }
  return map;
}

/** Leaflet takes a string as HTML, so a tooltip is always a node. */
export const tooltip = (title, ...lines) =>
  element("div", {}, element("strong", {}, title), ...lines.map((line) => element("div", {}, line)));
