interface Child {
  shopId: number;
}

/** Puts three flat results together, as an application without relation loading does. */
export function stitch(shops: { id: number }[], products: Child[], reviews: Child[]): object[] {
  const byId = new Map(
    shops.map((shop) => [shop.id, { ...shop, products: [] as Child[], reviews: [] as Child[] }]),
  );
  for (const product of products) byId.get(product.shopId)!.products.push(product);
  for (const review of reviews) byId.get(review.shopId)!.reviews.push(review);
  return [...byId.values()];
}
