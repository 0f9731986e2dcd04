import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import type { Comparison } from './comparisons.ts';
import type { Sample } from './load.ts';
import type { Finding } from './scaling.ts';

export interface Result extends Pick<Comparison, 'title' | 'unit' | 'target'> {
  ratio: number;
  ours: Sample;
  peer: Sample;
}

const PAGE = 'docs/performance.md';
const FIGURES = /(?<=<!-- figures -->\n).*(?=<!-- end of figures -->)/s;

export const isOnTarget = ({ ratio, unit, target }: Result) =>
  target === undefined || (unit ? ratio <= target : ratio >= target);

function describe({ value, p50, p99 }: Sample, unit: Result['unit']) {
  const amount = unit
    ? `${Number(value.toPrecision(3))} ${unit}`
    : `${Number((value / 1000).toPrecision(3))}k/s`;
  return p50 === undefined ? amount : `${amount}, ${p50.toFixed(1)} / ${p99.toFixed(1)} ms`;
}

export function resultRow(result: Result) {
  const { title, ratio, unit, target, ours, peer } = result;
  const goal =
    target === undefined
      ? ''
      : `${unit ? 'at most' : 'at least'} ${target}${isOnTarget(result) ? '' : ': **missed**'}`;
  return `| ${title} | ${ratio.toFixed(2)} | ${goal} | ${describe(ours, unit)} | ${describe(peer, unit)} |`;
}

export function findingRow({ title, figure, target = '', isMet = true }: Finding) {
  return `| ${title} | ${figure} | ${target}${isMet ? '' : ': **missed**'} |`;
}

function chart(results: Result[]) {
  const [left, barsWidth, rowHeight, top] = [330, 380, 22, 34];
  const scale = barsWidth / Math.max(...results.map(({ ratio }) => ratio), 1);
  const height = top + rowHeight * results.length + 10;
  const bars = results.map(({ title, ratio }, index) => {
    const y = top + index * rowHeight;
    return `<text x="${left - 8}" y="${y + 13}" text-anchor="end">${title}</text>
<rect x="${left}" y="${y}" width="${Math.round(ratio * scale)}" height="16" fill="${ratio >= 1 ? '#2a7f62' : '#c8702a'}"/>
<text x="${left + barsWidth + 12}" y="${y + 13}">${ratio.toFixed(2)}</text>`;
  });
  const parity = Math.round(left + scale);
  return `<svg xmlns="http://www.w3.org/2000/svg" width="770" height="${height}" font-family="sans-serif" font-size="12">
<title>Throughput of graftkv over that of its peer</title>
<rect width="100%" height="100%" fill="white"/>
${bars.join('\n')}
<line x1="${parity}" x2="${parity}" y1="${top - 8}" y2="${height - 8}" stroke="black" stroke-dasharray="3"/>
<text x="${parity}" y="${top - 14}" text-anchor="middle">the peer's throughput</text>
</svg>
`;
}

/** Puts the figures into the docs, in place of the last ones. */
export function publish(results: Result[], findings: Finding[]) {
  const [program] = (process.env.PEER ?? 'redis-server').split(' ');
  const peer = /^\w+ .*?v=\S+/
    .exec(execFileSync(program, ['--version'], { encoding: 'utf8' }))[0]
    .replace(' server v=', ' ');
  const figures = [
    `On ${cpus().length} cores of ${cpus()[0].model}, with Node ${process.versions.node}, beside ${peer}.`,
    '',
    `| Row | Ratio | Target | graftkv, p50 / p99 | ${peer}, p50 / p99 |`,
    '| --- | --- | --- | --- | --- |',
    ...results.map(resultRow),
    '',
    '| graftkv alone | Figure | Target |',
    '| --- | --- | --- |',
    ...findings.map(findingRow),
    '',
  ];
  writeFileSync(
    PAGE,
    readFileSync(PAGE, 'utf8').replace(FIGURES, () => figures.join('\n')),
  );
  writeFileSync('docs/performance.svg', chart(results.filter(({ unit }) => unit === undefined)));
}
