export interface NewItem {
  name: string;
  email: string;
  note: string;
  score: number;
  active: boolean;
  price: number;
  created: Date;
}

export interface Item extends NewItem {
  id: number;
}

export interface Product {
  id: number;
  shopId: number;
  title: string;
  price: number;
}

export interface Review {
  id: number;
  shopId: number;
  body: string;
  stars: number;
}

export interface Shop {
  id: number;
  name: string;
  products: Product[];
  reviews: Review[];
}

export const ITEM_FIELDS = ["name", "email", "note", "score", "active", "price", "created"] as const;

/** Shops that are only read. Those after them are there to be changed. */
export const SHOPS = 1_000;
export const CHANGING_SHOPS = 20;
export const CHILDREN = 10;
export const TALLIES = 1_000;

const PLACES = ["Leeds", "Zürich", "Porto", "Kraków", "Ghent", "京都", "Lyon", "Bergen"];

/** Every row follows from its number, so any answer can be checked. */
export function newItem(n: number): NewItem {
  return {
    name: `Item ${n}`,
    email: `buyer${n}@example.com`,
    note: `Woven in ${PLACES[n % PLACES.length]}, lot ${(n * 31) % 9973}, packed for delivery`,
    score: (n * 7919) % 100_000,
    active: n % 3 !== 0,
    price: ((n * 37) % 10_000) / 4 + 0.1,
    created: new Date(Date.UTC(2024, 0, 1) + n * 61_001),
  };
}

export function item(id: number): Item {
  return { id, ...newItem(id) };
}

export function shop(id: number): Shop {
  const first = (id - 1) * CHILDREN + 1;
  return {
    id,
    name: `Shop ${id}`,
    products: sequence(first, CHILDREN, (n) => ({ id: n, shopId: id, title: `Cloth ${n}`, price: n / 4 })),
    reviews: sequence(first, CHILDREN, (n) => ({ id: n, shopId: id, body: `Très bien, ${n}`, stars: n % 5 })),
  };
}

export function sequence<T>(first: number, count: number, make: (n: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(first + index));
}

/** A time as TypeORM stores it in SQLite. */
export function timeToText(time: Date): string {
  return time.toISOString().slice(0, -1).replace("T", " ");
}

export function textToTime(text: string): Date {
  return new Date(`${text.replace(" ", "T")}Z`);
}

/** An item in the types that better-sqlite3 can bind. */
export function toSqlite(row: NewItem): Record<keyof NewItem, string | number> {
  return { ...row, active: Number(row.active), created: timeToText(row.created) };
}
