// The basemap and the vector layers.

const PANES = ["land", "online", "values", "areas", "water", "coast", "contours", "events", "sources", "labels"];
PANES.forEach((name, index) => Object.assign(map.createPane(name).style, {zIndex: 300 + index, pointerEvents: "none"}));
const canvasOf = Object.fromEntries(PANES.map(pane => [pane, L.canvas({pane, padding: 0.2})]));

// Paths come as steps in whole units of a degree: see vectors.py.
function decodePath(steps) {
  const path = [];
  for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
    x += steps[i];
    y += steps[i + 1];
    path.push(L.latLng(y / settings.unitsPerDegree, x / settings.unitsPerDegree));
  }
  return path;
}

function drawn(shape, path, pane, style) {
  return shape(path, {pane, renderer: canvasOf[pane], interactive: false, ...style});
}

// Lakes and islands stay faint until they are some 25 pixels across, so as not to hide the contours.
function shoreLayer(paths) {
  const boldFrom = path => {
    const bounds = L.latLngBounds(path);
    const degrees = Math.max(bounds.getEast() - bounds.getWest(), bounds.getNorth() - bounds.getSouth());
    return Math.ceil(Math.log2(25 * 360 / 256 / degrees));
  };
  // A pale edge shows the bold ones on dark classes.
  const strokes = [[{color: "#dff2ff", weight: 3}, 0, 0.6], [{color: "#14568f", weight: 1.1}, 0.3, 1]];
  const sizes = strokes.flatMap(([style, faint, bold]) => [...grouped(paths, boldFrom)].map(([zoom, group]) =>
    ({zoom, faint, bold, lines: drawn(L.polyline, group, "coast", style)})));
  const restyle = () => sizes.forEach(({zoom, faint, bold, lines}) => {
    const opacity = map.getZoom() < zoom ? faint : bold;
    lines.setStyle({opacity, stroke: opacity > 0});
  });
  map.on("zoomend", restyle);
  restyle();
  return L.layerGroup(sizes.map(({lines}) => lines));
}

// Short blue strokes tell a lake from the land, and leave the legend's colours between them.
function ripples() {
  const pen = html("canvas", {width: 20, height: 14}).getContext("2d");
  pen.fillStyle = settings.water;
  pen.fillRect(0, 0, 7, 1);
  pen.fillRect(10, 7, 7, 1);
  return pen.createPattern(pen.canvas, "repeat");
}

async function basemapLayer() {
  const {land, lakes, shores, countries, states} = await source.vectors("basemap");
  // Each part comes as panels of paths. A hairline of the same colour hides the panels' seams.
  const filled = (panels, color) => panels.filter(rings => rings.length).map(rings =>
    drawn(L.polygon, rings.map(decodePath), "land", {color, weight: 0.8, fillOpacity: 1}));
  const lines = (panels, style) => drawn(L.polyline, panels.flat().map(decodePath), "coast", style);
  return L.layerGroup([
    ...filled(land, "#f7f5f0"),
    ...filled(lakes, settings.water),
    drawn(L.polygon, lakes[0].map(decodePath), "coast", {stroke: false, fillColor: ripples(), fillOpacity: 1}),
    lines(states, {color: "#555", weight: 0.7, opacity: 0.55}),
    lines(countries, {color: "#fff", weight: 3.2, opacity: 0.45}),
    lines(countries, {color: "#444", weight: 1.3, dashArray: "7 3 1 3", lineCap: "butt"}),
    shoreLayer(shores.flat().map(decodePath)),
  ], {attribution: settings.basemapCredit});
}

// Opaque, since a veil would make colours that the legend lacks.
// The frame, the land and the lakes are filled by turns, which leaves the water.
async function waterLayer() {
  const {frame, land, lakes} = await source.vectors("basemap");
  return drawn(L.polygon, [...frame, ...land[0], ...lakes[0]].map(decodePath), "water",
    {stroke: false, fillColor: settings.water, fillOpacity: 1});
}

const LEFT_OUT = {color: "#59616b", weight: 2.5, dashArray: "0.1 5"};

// A source that the model leaves out is grey and dotted, on a pale line that shows it on dark classes.
function leftOutLines(features) {
  const paths = features.filter(each => each.whyLeftOut).flatMap(each => each.paths);
  return [{color: "#fff", weight: 4.5, opacity: 0.8}, LEFT_OUT].map(style => drawn(L.polyline, paths, "sources", style));
}

const usedLines = (features, style) =>
  drawn(L.polyline, features.filter(each => !each.whyLeftOut).flatMap(each => each.paths), "sources", style);

// Many sources are drawn finer until the map is zoomed in, so as not to bury the colours.
async function sourceLayer(name, style) {
  const features = await loadSources(name), lines = usedLines(features, style);
  const layer = L.layerGroup([...leftOutLines(features), lines]);
  const restyle = () => {
    const inView = features.length / 4 ** Math.max(map.getZoom() - map.getBoundsZoom(BOUNDS), 0);
    const inCrowd = name === "fault_surfaces" ? {weight: 0.3, opacity: 0.2} : {weight: 0.4, opacity: 0.6};
    lines.setStyle(inView > 1000 ? inCrowd : inView > 15 ? {weight: 0.7, opacity: 0.65} : {weight: style.weight, opacity: 1});
  };
  layer.getEvents = () => ({zoomend: restyle});
  return layer.on("add", restyle);
}

// The world's faults, bolder where they slip faster. All are finer on a map of a continent.
const FAULT_COLOUR = "#0a32a8";
const lineScale = () => Math.min(Math.max(map.getZoom() / 5, 0.3), 1.8);

async function slipRateLayer() {
  const faults = await loadSources("faults");
  const classes = settings.slipClasses.map((_, index) =>
    usedLines(faults.filter(({slipClass}) => slipClass === index), {color: FAULT_COLOUR}));
  const restyle = () => classes.forEach((lines, index) =>
    lines.setStyle({weight: 1.2 * lineScale() * settings.slipClasses[index].width_points}));
  const layer = L.layerGroup([...leftOutLines(faults), ...classes]);
  layer.getEvents = () => ({zoomend: restyle});
  return layer.on("add", restyle);
}

// Triangles on the right of a path, in the part of it that is in view.
function teethOf(path, width) {
  const view = map.getPixelBounds().pad(0.2), points = path.map(place => map.project(place)), teeth = [];
  for (let i = 1, next = width; i < points.length; i++) {
    const length = points[i].distanceTo(points[i - 1]), along = points[i].subtract(points[i - 1]).divideBy(length);
    const isSeen = view.intersects(L.bounds(points[i - 1], points[i]));
    for (; isSeen && next < length; next += 2.6 * width) {
      const foot = points[i - 1].add(along.multiplyBy(next)), half = along.multiplyBy(width / 2);
      const tip = foot.add(L.point(-along.y, along.x).multiplyBy(0.9 * width));
      teeth.push([[foot.subtract(half), foot.add(half), tip].map(corner => map.unproject(corner))]);
    }
    next = ((next - length) % (2.6 * width) + 2.6 * width) % (2.6 * width);
  }
  return teeth;
}

async function interfaceLayer() {
  const interfaces = await loadSources("interfaces"), paths = interfaces.flatMap(each => each.paths);
  const upper = drawn(L.polyline, paths, "sources", {color: FAULT_COLOUR});
  const lower = drawn(L.polyline, interfaces.flatMap(each => each.lower), "sources", {color: FAULT_COLOUR, dashArray: "5 5"});
  const teeth = drawn(L.polygon, [], "sources", {stroke: false, fillColor: FAULT_COLOUR, fillOpacity: 1, smoothFactor: 0});
  const redraw = () => {
    upper.setStyle({weight: 1.3 * lineScale()});
    lower.setStyle({weight: 0.7 * lineScale()});
    teeth.setLatLngs(paths.flatMap(path => teethOf(path, 5 * lineScale())));
  };
  const layer = L.layerGroup([upper, lower, teeth]);
  layer.getEvents = () => ({moveend: redraw});
  return layer.on("add", redraw);
}

function toothedSample() {
  const sample = lineSample(FAULT_COLOUR, 1.5);
  sample.append(svg("path", {d: "M3 6h7l-3.5 -6zM16 6h7l-3.5 -6z", fill: FAULT_COLOUR}));
  return sample;
}

const lineKey = rows => html("div", {class: "hint lines"}, rows.map(([sample, title]) => html("div", {}, sample, ` ${title}`)));

function faultOverlay() {
  const {color, weight, dashArray} = LEFT_OUT;
  const leftOut = settings.leftOutTitle ? [[lineSample(color, weight, dashArray, "round"), settings.leftOutTitle]] : [];
  if (!settings.slipClasses) return {...outlines("faults", {color: "#0b3fa8", weight: 1.5}), key: leftOut.length && lineKey(leftOut)};
  const rows = settings.slipClasses.map(({title, width_points}) => [lineSample(FAULT_COLOUR, 1.7 * width_points), title]);
  return {name: "faults", title: "Faults", key: lineKey([...rows.reverse(), ...leftOut]), make: slipRateLayer};
}

function interfaceOverlay() {
  const [title, lowerEdge] = settings.interfaceTitles, key = lineKey([[lineSample(FAULT_COLOUR, 1, "5 5"), lowerEdge]]);
  return {name: "interfaces", title, sample: toothedSample(), key, make: interfaceLayer};
}

async function contourLayer(raster) {
  const features = raster.contours ? await source.vectors(`contours/${raster.name}`) : [];
  const lines = features.flatMap(({label, dashed, paths}) =>
    paths.map(decodePath).map(path => ({label, dashed, path, bounds: L.latLngBounds(path)})));
  lines.sort((a, b) => b.path.length - a.path.length);
  const strokes = [false, true].map(dashed => drawn(
    L.polyline, lines.filter(line => line.dashed === dashed).map(line => line.path), "contours",
    {color: "#222", weight: 0.7, opacity: 0.7, smoothFactor: 0.3, dashArray: dashed ? "4 4" : null}));
  return L.layerGroup([labelling(1, room => contourLabels(lines, room)), ...strokes]);
}

const eventRadius = (magnitude, zoom) =>
  Math.min(1.45 ** (magnitude - 1.5), 16) * Math.min(0.25 + zoom / 10, 1.3) + 0.4;

// Epicentres are painted into tiles, so a pan draws only what comes into view.
async function eventLayer() {
  const events = await source.vectors("events");
  const {magnitude} = events;
  const x = new Float64Array(magnitude.length), y = new Float64Array(magnitude.length);
  magnitude.forEach((_, i) => ({x: x[i], y: y[i]} = map.project([events.lat[i], events.lon[i]], 0)));
  const layer = L.gridLayer({pane: "events", noWrap: true, updateWhenZooming: false});
  layer.createTile = tile => {
    const density = Math.ceil(devicePixelRatio), scale = 2 ** tile.z;
    const canvas = html("canvas", {width: 256 * density, height: 256 * density});
    const pen = canvas.getContext("2d");
    pen.scale(density, density);
    Object.assign(pen, {fillStyle: "#ffffff59", strokeStyle: "#12304ab3", lineWidth: 0.7});
    for (let i = 0; i < x.length; i++) {
      const across = x[i] * scale - tile.x * 256, down = y[i] * scale - tile.y * 256;
      if (across < -24 || down < -24 || across > 280 || down > 280) continue;
      const radius = eventRadius(magnitude[i], tile.z);
      pen.beginPath();
      pen.arc(across, down, radius, 0, 2 * Math.PI);
      if (radius > 1.5) pen.fill();
      pen.stroke();
    }
    return canvas;
  };
  // Those whose circles hold a place. Events come smallest first, so the first found is the one on top.
  layer.near = place => {
    const at = map.project(place, 0), zoom = map.getZoom(), scale = 2 ** zoom, found = [];
    for (let i = x.length - 1; i >= 0; i--) {
      const isNear = Math.abs(x[i] - at.x) * scale < 24
        && Math.hypot(x[i] - at.x, y[i] - at.y) * scale < Math.max(eventRadius(magnitude[i], zoom) + 2, REACH);
      if (isNear) found.push({magnitude: magnitude[i], date: events.date[i], depth: events.depth[i], rank: x.length - 1 - i});
    }
    return found;
  };
  return layer;
}

function magnitudeKey() {
  const circle = (magnitude, index) => [
    svg("circle", {cx: 6 + 34 * index, cy: 10, r: eventRadius(magnitude, 6), fill: "none", stroke: "#12304a"}),
    svg("text", {x: 10 + 37.5 * index, y: 14, "font-size": 10}, `M${magnitude}`),
  ];
  return svg("svg", {width: 104, height: 20, "aria-hidden": true}, [3, 5, 7].flatMap(circle));
}

function outlines(name, style) {
  const sample = lineSample(style.color, style.weight, style.dashArray);
  return {name, title: settings.sourceTitles[name], sample, make: () => sourceLayer(name, style)};
}

const OVERLAYS = [
  {name: "towns", title: "Towns and capitals", sample: html("span", {}, [false, true].map(townSymbol)), make: townLayer},
  {name: "water", title: "Seas and lakes", sample: lineSample(settings.water, 12), make: waterLayer},
  {name: "contours", title: "Contours", sample: lineSample("#222", 1), make: contourLayer, perRaster: true},
  {name: "areas", title: "Edges of the areas", sample: lineSample("#333", 1), make: areaEdgeLayer},
  {name: "classes", title: "Zonation by area", make: areaClassLayer},
  {name: "zonation", title: "Zonation", make: zonationLayer},
  outlines("zones", {color: "#00695c", weight: 1.2}),
  outlines("fault_surfaces", {color: "#0b3fa8", weight: 1.2, dashArray: "6 4"}),
  faultOverlay(),
  interfaceOverlay(),
  outlines("rupture", {color: "#000", weight: 3}),
  {name: "events", title: "Epicentres", sample: magnitudeKey(), make: eventLayer},
  {
    name: "online",
    title: "OpenStreetMap (online)",
    make: async () => L.tileLayer("https://tile.openstreetmap.org/{z}/{x}/{y}.png", {
      pane: "online",
      attribution: '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
    }).on("tileerror", report("OpenStreetMap (online)")),
  },
].filter(({name}) => settings.overlays.includes(name));
