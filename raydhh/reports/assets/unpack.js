// The designs, as reports/explorer.py packs them.

async function unpackDesigns(text) {
  const binary = atob(text), packed = new Uint8Array(binary.length);
  for (let place = 0; place < binary.length; place++) packed[place] = binary.charCodeAt(place);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const whole = new Uint8Array(await new Response(stream).arrayBuffer()), lineEnd = whole.indexOf(10);
  const designs = JSON.parse(new TextDecoder().decode(whole.subarray(0, lineEnd)));

  const planes = whole.subarray(lineEnd + 1), count = planes.length / 8, bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < 8; plane++)
    for (let place = 0; place < count; place++) bytes[8 * place + plane] = planes[plane * count + place];

  const rows = designs.groups.length;
  designs.columns.forEach((column, index) => {
    column.index = index;
    if (column.requirement) [column.requirement.lower, column.requirement.upper, column.requirement.margin] = column.requirement.numbers.map(Number);
    column.values = new Float64Array(bytes.buffer, 8 * index * rows, rows);
    column.isMissing = row => Number.isNaN(column.values[row]) && bytes[8 * (index * rows + row)] === 1;
  });
  return designs;
}
