const NOUNS = `accounts articles authors baskets branches brands calendars channels comments companies contacts coupons
  devices documents events folders groups invoices issues labels licences members messages notes orders pages payments
  photos products projects releases reports reviews shipments stores tasks teams tickets users videos`.split(/\s+/);

const SHAPES = ['', '/search', '/:id', '/:id/items', '/:id/items/:item'];

/** `count` paths of a REST API, five for each resource, with `:name` parameters. */
export function routePaths(count: number): string[] {
  return Array.from({ length: count }, (_, index) => {
    const resource = Math.floor(index / SHAPES.length);
    const lap = Math.floor(resource / NOUNS.length);
    return `/api/${NOUNS[resource % NOUNS.length]}${lap === 0 ? '' : `-${lap}`}${SHAPES[index % SHAPES.length]}`;
  });
}

export function inTeenySyntax(path: string): string {
  return path.replace(/\/:(\w+)/g, '/<$1>');
}
