import { byId, dataOf } from "../dom.js";
import { RegionMap } from "../maps/region-map.js";
import { scaleOver, showLegend } from "../maps/shading.js";
import { counted, figure } from "../words.js";

const activePeople = dataOf("active-people");
const scale = scaleOver([0, ...Object.values(activePeople)]);

new RegionMap(byId("map"), dataOf("regions")).paint((id) => {
  const people = activePeople[id] ?? 0;
  return {
    strength: people ? scale.strength(people) : null,
    lines: [counted(people, "active person", "active people")],
  };
});
if (scale.most) showLegend(byId("legend"), "Active people", "0", figure(scale.most));
