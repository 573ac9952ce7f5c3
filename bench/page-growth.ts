import { rowsOf } from './servers/rows.ts';
import { table } from './servers/table.ts';
import { judge, type Verdict } from './statistics.ts';

/** Drawing a page and counting its bytes, which is when V8 joins the pieces of a string. */
export function measurePageGrowth(rounds: number): Verdict {
  function time(count: number): number {
    const rows = rowsOf(count);
    const began = performance.now();
    for (let done = 0; done < 200; done++) Buffer.byteLength(String(table('Orders', rows)));
    return performance.now() - began;
  }
  time(500);
  const growth = Array.from({ length: rounds }, () => time(500) / time(50));
  return judge('`html`', 'time for 500 rows against 50 (linear is 10)', growth, '≤', 13);
}
