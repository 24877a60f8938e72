"use strict";
(async () => {
  const $ = id => document.getElementById(id);
  const bytes = Uint8Array.from(atob($("playback").textContent), letter => letter.charCodeAt(0));
  const playback = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  if (!playback.times.length) return;
  const summed = (steps, unit) => { let total = 0; return steps.map(step => (total += step) * unit); };
  const tracks = playback.tracks.map(([id, length, width, first, [x, y, angle]]) =>
    ({id, length, width, first, x: summed(x, 0.05), y: summed(y, 0.05), angle: summed(angle, Math.PI / 180)}));
  const begin = playback.times[0], end = playback.times.at(-1);
  const humans = new Set(playback.humans), LIGHTS = {G: "#009e52", g: "#7fd0a0", y: "#f0b400", r: "#d11a2a"};
  playback.lines.sort((one, other) => other[2].length - one[2].length);
  const junctionAt = line => {
    const [x, y] = line?.[1] ?? playback.lanes[0][2][0];
    const away = outline => Math.min(...outline.map(point => Math.hypot(point[0] - x, point[1] - y)));
    const outline = playback.junctions.reduce((best, each) => away(each) < away(best) ? each : best, playback.junctions[0] ?? [[x, y]]);
    const middle = axis => outline.reduce((sum, point) => sum + point[axis], 0) / outline.length;
    return {x: middle(0), y: middle(1)};
  };
  const view = {...junctionAt(playback.lines[0]), metres: 130, time: begin + Math.min(40, (end - begin) / 2), marked: []};
  let playing = false, last = 0;

  function prepare(canvas) {
    const ratio = devicePixelRatio, pen = canvas.getContext("2d");
    canvas.width = canvas.clientWidth * ratio;
    canvas.height = canvas.clientHeight * ratio;
    pen.scale(ratio, ratio);
    pen.font = "13px system-ui, sans-serif";
    return [pen, canvas.clientWidth, canvas.clientHeight];
  }

  function trace(pen, points) {
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
  }

  function drawMap() {
    const [pen, width, height] = prepare($("map")), scale = width / view.metres, labels = [];
    pen.save();
    pen.transform(scale, 0, 0, -scale, width / 2 - view.x * scale, height / 2 + view.y * scale);
    pen.lineJoin = "round";
    pen.fillStyle = "#e4e6e9";
    for (const shape of playback.junctions) { trace(pen, shape); pen.fill(); }
    for (const [laneWidth, footway, shape] of playback.lanes) {
      pen.lineWidth = laneWidth - 0.15;
      pen.strokeStyle = footway ? "#e6efe0" : "#d5d8dc";
      trace(pen, shape);
      pen.stroke();
    }
    pen.lineWidth = 0.55;
    const lit = playback.lights.map(([shape, changes]) => [shape, changes.findLast(([time]) => time <= view.time)?.[1]]);
    for (const letter of "rygG") for (const [shape] of lit.filter(each => each[1] === letter)) {
      pen.strokeStyle = LIGHTS[letter];
      trace(pen, shape);
      pen.stroke();
    }
    const frame = (view.time - begin) / playback.interval;
    for (const track of tracks) {
      const at = frame - track.first, k = Math.floor(at), next = Math.min(k + 1, track.x.length - 1);
      if (k < 0 || k >= track.x.length) continue;
      const blend = values => values[k] + (at - k) * (values[next] - values[k]);
      const turn = Math.atan2(Math.sin(track.angle[next] - track.angle[k]), Math.cos(track.angle[next] - track.angle[k]));
      const speed = Math.hypot(track.x[next] - track.x[k], track.y[next] - track.y[k]) / playback.interval;
      const x = blend(track.x), y = blend(track.y), marked = view.marked.includes(track.id);
      pen.save();
      pen.translate(x, y);
      pen.rotate(Math.PI / 2 - track.angle[k] - (at - k) * turn);
      pen.fillStyle = marked ? "#d55e00" : `hsl(${humans.has(track.id) ? "315 55%" : "203 90%"} ${24 + Math.min(speed, 14) * 2}%)`;
      pen.fillRect(-track.length, -track.width / 2, track.length, track.width);
      pen.restore();
      if (marked || ($("ids").checked && scale > 1.5)) labels[marked ? "unshift" : "push"]([track.id, x, y, marked]);
    }
    pen.restore();
    const place = (x, y) => [width / 2 + (x - view.x) * scale, height / 2 - (y - view.y) * scale], taken = [];
    const write = (text, x, y, always) => {
      const wide = pen.measureText(text).width;
      if (x < 0 || x > width || y < 12 || y > height) return false;
      x = Math.min(x, width - wide - 2);
      if (!always && taken.some(([left, right, base]) => x < right && left < x + wide && Math.abs(y - base) < 13)) return false;
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
      return taken.push([x, x + wide, y]);
    };
    Object.assign(pen, {strokeStyle: "#ffffffcc", lineWidth: 3, lineJoin: "round", fillStyle: "#1c2024"});
    const metres = [5, 2, 1].map(k => k * 10 ** Math.floor(Math.log10(view.metres / 4))).find(k => k <= view.metres / 4);
    pen.fillRect(12, height - 14, metres * scale, 3);
    write(`${metres} m`, 12, height - 20, true);
    pen.font = "11px system-ui, sans-serif";
    for (const [id, x, y, marked] of labels) { const [left, top] = place(x, y); write(id, left + 7, top - 7, marked); }
    Object.assign(pen, {font: "italic 13px system-ui, sans-serif", fillStyle: "#5b6168"});
    const named = new Set(), spots = scale > 0.4 ? playback.roads ?? [] : [];
    const central = ([, x, y]) => Math.hypot(x - view.x, y - view.y);
    for (const [name, x, y] of spots.filter(spot => central(spot) < view.metres).sort((a, b) => central(a) - central(b))) {
      const [left, top] = place(x, y);
      if (!named.has(name) && write(name, left + 4, top + 4)) named.add(name);
    }
  }

  function drawDiagram() {
    const [pen, width, height] = prepare($("diagram")), line = playback.lines[$("approach").selectedIndex];
    if (!line) return;
    const from = Math.max(begin, Math.min(view.time - 30, end - 60)), names = new Set(line[2]);
    const px = time => 55 + (time - from) / 60 * (width - 65), py = way => 12 + (50 - way) / 200 * (height - 40);
    for (let way = -150; way <= 50; way += 50) {
      pen.strokeStyle = way ? "#e3e6e8" : "#1c2024";
      trace(pen, [[55, py(way)], [width, py(way)]]);
      pen.stroke();
      pen.fillText(`${way} m`, 4, py(way) + 4);
    }
    for (let time = Math.ceil(from / 20) * 20; time < from + 55; time += 20) pen.fillText(`${time} s`, px(time), height - 8);
    pen.beginPath();
    pen.rect(55, 0, width, py(-150));
    pen.clip();
    for (const track of tracks) {
      const start = playback.times[track.first];
      if (!names.has(track.id) || start > from + 60 || start + track.x.length * playback.interval < from) continue;
      pen.strokeStyle = humans.has(track.id) ? "#b03a93" : "#0072b2";
      const ways = track.x.map((x, k) => Math.hypot(x - line[1][0], track.y[k] - line[1][1]));
      const nearest = ways.reduce((best, way, k) => way < ways[best] ? k : best, 0);
      trace(pen, ways.map((way, k) => [px(start + k * playback.interval), py(k === nearest ? 0 : k < nearest ? -way : way)]));
      pen.stroke();
    }
    pen.strokeStyle = "#d55e00";
    trace(pen, [[px(view.time), 0], [px(view.time), height]]);
    pen.stroke();
  }

  function draw() {
    $("time").value = view.time;
    $("clock").textContent = `${view.time.toFixed(1)} s`;
    $("play").textContent = playing ? "Pause" : "Play";
    drawMap();
    drawDiagram();
  }

  function tick(now) {
    if (!playing) return;
    view.time = Math.min(view.time + Math.max(now - last, 0) / 1000 * $("pace").value, end);
    last = now;
    playing = view.time < end;
    draw();
    requestAnimationFrame(tick);
  }

  const zoom = factor => { view.metres = Math.max(8, Math.min(view.metres * factor, 20000)); draw(); };
  Object.assign($("time"), {min: begin, max: end, oninput: () => { view.time = +$("time").value; draw(); }});
  $("play").onclick = () => {
    playing = !playing;
    last = performance.now();
    if (view.time >= end) view.time = begin;
    draw();
    requestAnimationFrame(tick);
  };
  $("in").onclick = () => zoom(1 / 1.5);
  $("out").onclick = () => zoom(1.5);
  $("map").onwheel = event => { event.preventDefault(); zoom(event.deltaY > 0 ? 1.2 : 1 / 1.2); };
  $("map").onpointermove = event => {
    if (!event.buttons) return;
    view.x -= event.movementX * view.metres / $("map").clientWidth;
    view.y += event.movementY * view.metres / $("map").clientWidth;
    draw();
  };
  for (const button of document.querySelectorAll(".event")) button.onclick = () => {
    const {x, y, time, pair} = JSON.parse(button.dataset.event);
    Object.assign(view, {x, y, time, marked: pair, metres: 50});
    playing = false;
    draw();
  };
  for (const [name, , , street] of playback.lines) $("approach").add(new Option(street ? `${street} (${name})` : name, name));
  $("approach").onchange = () => { Object.assign(view, junctionAt(playback.lines[$("approach").selectedIndex])); draw(); };
  onresize = $("ids").onchange = draw;
  draw();
})();
