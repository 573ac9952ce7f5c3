import { z } from 'zod';
import { type Context, halt } from '#teeny';
import { valid } from '#teeny/validate';
import { changeProduct, listProducts, type Product } from '../products.ts';

const Movement = z.object({ change: z.int().min(-1_000_000).max(1_000_000) });

export class StockController {
  index(): { products: number; units: number } {
    const products = listProducts('');
    return { products: products.length, units: products.reduce((sum, { stock }) => sum + stock, 0) };
  }

  async moveStock(c: Context<{ id: string }>): Promise<Product> {
    const { change } = await valid(c.json(), Movement);
    return changeProduct(Number(c.params.id), ({ stock }) => {
      if (stock + change < 0) halt(409, `Only ${stock} in stock.`);
      return { stock: stock + change };
    });
  }
}
