import { authenticate, basicAuth, bearerAuth } from '../../vendor/teeny/auth/index.ts';
import { cors } from '../../vendor/teeny/cors/index.ts';
import { HttpError, run, Teeny } from '../../vendor/teeny/index.ts';
import { resource } from '../../vendor/teeny/resources/index.ts';
import { loadRoutes } from '../../vendor/teeny/route-files/index.ts';
import { valid } from '../../vendor/teeny/validate/index.ts';
import { changeProduct, createProduct, deleteProduct, Fields, findProduct, listProducts } from './products.ts';

// In production there is no default, so without API_TOKEN nobody can write.
const token = process.env.API_TOKEN ?? (process.env.NODE_ENV === 'production' ? undefined : 'dev-token');
const admin = authenticate(bearerAuth({ tokens: { admin: token } }), basicAuth({ users: { admin: token } }));

const app = new Teeny({ root: import.meta.dirname, public: false });

app.use(cors({ origins: process.env.API_ORIGINS?.split(',') ?? 'http://localhost:5173', expose: ['location'] }));

await loadRoutes(app, 'routes.d', { auth: admin });

resource(
  app,
  '/products',
  {
    findMany: (c) => listProducts(c.query.get('q') ?? ''),
    find: ({ params }) => findProduct(params.id),
    async create(c) {
      const product = createProduct(await valid(c.json(), Fields));
      c.setHeader('location', app.urlFor('products.find', { id: product.id }));
      return product;
    },
    async update(c) {
      const changes = await valid(c.json(), c.method === 'PATCH' ? Fields.partial() : Fields);
      return changeProduct(c.params.id, () => changes);
    },
    delete: ({ params }) => deleteProduct(params.id),
  },
  { id: '<id:int>', use: [(c, next) => (c.method === 'GET' || c.method === 'HEAD' ? next() : admin(c, next))] },
);

// Every error is a problem document, also for a client that does not ask for JSON.
app.handlerCodes([400, 401, 404, 405, 409, 413, 415, 500], (c) => {
  const known = c.error instanceof HttpError ? c.error : undefined;
  c.setHeader('content-type', 'application/problem+json');
  return { status: c.status(), detail: known?.message, errors: known?.errors };
});

export default app;
run(app, import.meta);
