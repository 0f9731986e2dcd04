// npm run bench [-- ROW...]. A run of every row rewrites the figures and the chart in the docs.
import { type Comparison, comparisons } from './comparisons.ts';
import { median, type Sample } from './load.ts';
import { findingRow, isOnTarget, publish, type Result, resultRow } from './report.ts';
import { studies } from './scaling.ts';
import { BenchServer } from './servers.ts';

const ROUNDS = Number(process.env.ROUNDS ?? 5);

function progress(text: string) {
  process.stderr.write(process.stderr.isTTY ? `\x1b[K${text}\r` : `${text}\n`);
}

function medianSample(samples: Sample[]): Sample {
  const of = (field: keyof Sample) => median(samples.map((sample) => sample[field]));
  return { value: of('value'), p50: of('p50'), p99: of('p99') };
}

function compare(name: string, { prepare, flags, rounds = ROUNDS, ...row }: Comparison): Promise<Result> {
  return new BenchServer('ours', flags).during((ours) =>
    new BenchServer('peer', flags).during(async (peer) => {
      const sides = [await prepare(ours), await prepare(peer)];
      const pairs: Sample[][] = [];
      while (pairs.length < rounds) {
        progress(`${name}: round ${pairs.length + 1} of ${rounds}`);
        pairs.push([await sides[0](), await sides[1]()]);
      }
      const ratio = median(pairs.map(([first, second]) => first.value / second.value));
      return {
        ...row,
        ratio,
        ours: medianSample(pairs.map(([first]) => first)),
        peer: medianSample(pairs.map(([, second]) => second)),
      };
    }),
  );
}

const all = [...Object.keys(comparisons), ...Object.keys(studies)];
const asked = process.argv.slice(2);
const unknown = asked.find((name) => !all.includes(name));
if (unknown !== undefined) throw new Error(`there is no row ${unknown}; the rows are ${all.join(' ')}`);

const results = [];
const findings = [];
for (const name of asked.length > 0 ? asked : all) {
  if (name in comparisons) {
    results.push(await compare(name, comparisons[name]));
    console.log(resultRow(results.at(-1)));
  } else {
    progress(name);
    const found = await studies[name]();
    findings.push(...found);
    console.log(found.map(findingRow).join('\n'));
  }
}
if (asked.length === 0) publish(results, findings);
process.exit(results.every(isOnTarget) && findings.every(({ isMet = true }) => isMet) ? 0 : 1);
