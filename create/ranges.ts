// As much of npm's version ranges as it takes to tell that a site's dependency is behind the engine's.

const COMPARATOR = /^(\^|~>?|[<>]=?|=)?v?(\d+|[x*])(?:\.(\d+|[x*]))?(?:\.(\d+|[x*]))?(-[\w.-]+)?(?:\+[\w.-]+)?$/i;

/** The lowest version of one of our own ranges, which are all of the form ^1.2.3. */
export function lowestOf(range: string): string {
  return range.replace(/^\D+/, '');
}

export function isNewer(version: string, than: string): boolean {
  return version.localeCompare(than, 'en', { numeric: true }) > 0;
}

/** Whether it is a range of versions, as opposed to a path, a URL, an alias or a tag. */
export function isRange(spec: string): boolean {
  return alternativesOf(spec).every((comparators) => comparators.every((one) => COMPARATOR.test(one)));
}

/** Whether every version that the range allows is older than `version`. */
export function endsBefore(spec: string, version: string): boolean {
  return (
    isRange(spec) &&
    alternativesOf(spec).every((comparators) =>
      comparators.map(limitOf).some((limit) => limit !== undefined && !isNewer(limit, version)),
    )
  );
}

function alternativesOf(spec: string): string[][] {
  return spec.split('||').map(
    (text) =>
      text
        .replace(/\s-\s/, ' <=')
        .replace(/([<>=~^])\s+/g, '$1')
        .replace(/^\s*(?=\S+ +<=)(?=v?\d)/, '>=')
        .match(/\S+/g) ?? [],
  );
}

/** The first version that is too new for it, if there is one. */
function limitOf(comparator: string): string | undefined {
  const [, sign = '', major, minor, patch, prerelease] = COMPARATOR.exec(comparator) ?? [];
  const parts = [major, minor, patch].map(Number);
  const numbers = parts.slice(0, [...parts, Number.NaN].findIndex(Number.isNaN));
  if (sign.startsWith('>') || numbers.length === 0) return undefined;
  const last = numbers.length - 1;
  const firstAboveZero = numbers.findIndex((number) => number > 0);
  const isFixed = sign !== '^' && !sign.startsWith('~');
  if (sign === '<' || (prerelease && isFixed)) return [...numbers, 0, 0].slice(0, 3).join('.');
  const raised = isFixed ? last : sign !== '^' ? Math.min(last, 1) : firstAboveZero === -1 ? last : firstAboveZero;
  return [...numbers.slice(0, raised), (numbers[raised] as number) + 1, 0, 0].slice(0, 3).join('.');
}
