import { type Results, speeds } from './report.ts';
import { LABELS } from './servers.ts';
import { median, ratios } from './statistics.ts';

const [COLUMN, ROW, LEFT, BAR] = [420, 20, 72, 260];
const PANEL = 5 * ROW + 44;

/** An SVG with a panel for each kind of work: every server's speed as a share of bare node:http's. */
export function drawChart(results: Results): string {
  const panels = [...results].map(([{ title }, samples], index) => {
    const shares = [...samples.keys()]
      .filter((name) => !['bare', 'bun', 'elysia'].includes(name))
      .map((name) => ({ name, share: median(ratios(speeds(samples, name), speeds(samples, 'bare'))) }));
    const scale = BAR / Math.max(1, ...shares.map(({ share }) => share));
    const bars = shares.map(({ name, share }, row) => {
      const [y, width] = [12 + row * ROW, Math.round(share * scale)];
      return `<text y="${y + 12}">${LABELS[name]}</text>
<rect x="${LEFT}" y="${y}" width="${width}" height="15" rx="2" fill="${name === 'teeny' ? '#0b7a58' : '#b9c2bd'}"/>
<text x="${LEFT + BAR + 8}" y="${y + 12}">${share.toFixed(2)}</text>`;
    });
    const limit = `<path d="M${Math.round(LEFT + scale)} 8v${shares.length * ROW + 2}" stroke="#5b6661" stroke-dasharray="3"/>`;
    const place = `translate(${24 + (index % 2) * COLUMN} ${72 + Math.floor(index / 2) * PANEL})`;
    return `<g transform="${place}"><text font-weight="bold">${title}</text>\n${bars.join('\n')}\n${limit}</g>`;
  });
  const [width, height] = [2 * COLUMN + 16, 56 + Math.ceil(panels.length / 2) * PANEL];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="system-ui, sans-serif" font-size="13" fill="#1d2421">
<rect width="100%" height="100%" rx="10" fill="#faf9f6"/>
<text x="24" y="34" font-size="16" font-weight="bold">Requests a second, as a share of bare node:http (the dashed line)</text>
${panels.join('\n')}
</svg>
`;
}
