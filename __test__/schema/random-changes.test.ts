import fc from "fast-check";
import { type DataSource, DestructiveChangeError } from "ironloom";
import { expect, it } from "vitest";
import { eachDatabase } from "../support";
import { type Columns, pendingSql, type Shape, table, Workshop } from "./workshop";

const SEED = Number(process.env.IRONLOOM_SEED ?? 20_310_301);
const IDS = [1, 2, 3];

interface Kind {
  options: NonNullable<Columns[string]>;
  /** One for each row. The first also serves as a default. */
  values: string[];
}

const DIGITS = ["101", "102", "103"];
const TREES = ["ash", "elm", "oak"];
const KINDS: Kind[] = [
  { options: { type: String, length: 4 }, values: DIGITS },
  { options: { type: String, length: 12 }, values: TREES },
  { options: { type: String, length: 60 }, values: ["silver birch", "mountain ash tree", "007"] },
  { options: { type: "smallint" }, values: DIGITS },
  { options: { type: "int" }, values: ["70001", "-5", "0"] },
  { options: { type: "bigint" }, values: DIGITS },
  { options: { type: "decimal", precision: 8, scale: 2 }, values: ["1.25", "2.75", "3.01"] },
  { options: { type: "decimal", precision: 12, scale: 1 }, values: ["10.5", "20.5", "30.5"] },
  { options: { type: "simple-enum", enum: TREES }, values: TREES },
  {
    options: { type: "simple-enum", enum: ["yew", ...TREES.toReversed(), "fir"] },
    values: ["yew", "ash", "fir"],
  },
];

interface Field {
  name: string;
  kind: Kind;
  nullable: boolean;
  hasDefault: boolean;
  unique: boolean;
  indexed: boolean;
}

interface Design {
  fields: Record<"grove" | "tree", Field[]>;
  onDelete: "CASCADE" | "SET NULL" | "NO ACTION" | undefined;
  wideKey: boolean;
}

const FLAGS = ["nullable", "hasDefault", "unique", "indexed"] as const;

const mutation = fc.record({
  action: fc.constantFrom("add", "retype", "retype", "retype", "drop", "link", "key", ...FLAGS),
  owner: fc.constantFrom("grove", "tree"),
  field: fc.nat(7),
  kind: fc.constantFrom(...KINDS),
});
type Mutation = typeof mutation extends fc.Arbitrary<infer T> ? T : never;

function mutated(design: Design, mutations: Mutation[], step: number): Design {
  const next = {
    ...design,
    fields: {
      grove: design.fields.grove.map((it) => ({ ...it })),
      tree: design.fields.tree.map((it) => ({ ...it })),
    },
  };
  for (const [position, { action, owner, field, kind }] of mutations.entries()) {
    const fields = next.fields[owner];
    // A column that is new in this step is not filled yet, and is left as it is.
    const old = fields.filter(({ name }) => !name.startsWith(`c${step}_`));
    const chosen = old[field % old.length];
    if (action === "link")
      next.onDelete = (["CASCADE", "SET NULL", "NO ACTION", undefined] as const)[field % 4];
    else if (action === "key") next.wideKey = !next.wideKey;
    else if (action === "add" || !chosen) {
      const hasDefault = field % 2 === 0;
      fields.push({
        name: `c${step}_${position}`,
        kind,
        nullable: !hasDefault,
        hasDefault,
        unique: false,
        indexed: field > 4,
      });
    } else if (action === "retype") chosen.kind = kind;
    else if (action === "drop") fields.splice(fields.indexOf(chosen), 1);
    else chosen[action] = !chosen[action];
  }
  return next;
}

function shapesOf({ fields, onDelete, wideKey }: Design): Shape[] {
  return (["grove", "tree"] as const).map((owner) => {
    const columns: Columns = {
      [owner === "grove" ? "id" : "grove"]: {
        type: wideKey ? "bigint" : "int",
        primary: owner === "grove",
        nullable: owner === "tree",
      },
    };
    for (const { name, kind, nullable, hasDefault, unique } of fields[owner]) {
      columns[name] = { ...kind.options, nullable, unique, default: hasDefault ? kind.values[0] : undefined };
    }
    const indices = fields[owner]
      .filter((field) => field.indexed)
      .map(({ name }) => ({ columns: [name, "id"] }));
    const foreignKeys =
      owner === "tree" && onDelete
        ? [{ target: "grove", columnNames: ["grove"], referencedColumnNames: ["id"], onDelete }]
        : [];
    return table(owner, columns, { indices, foreignKeys });
  });
}

/** Every stored value by its column. A number's trailing zeros are no part of it, but leading ones are. */
async function contents(dataSource: DataSource): Promise<Record<string, string[]>> {
  const all: Record<string, string[]> = {};
  for (const owner of ["grove", "tree"]) {
    for (const row of await dataSource.query<Record<string, unknown>[]>(
      `SELECT * FROM ${owner} ORDER BY id`,
    )) {
      for (const [name, value] of Object.entries(row)) {
        (all[`${owner}.${name}`] ??= []).push(String(value).replace(/\.0*$|(\.\d*[1-9])0+$/, "$1"));
      }
    }
  }
  return all;
}

async function fillNewColumns(dataSource: DataSource, { fields }: Design, step: number): Promise<void> {
  for (const [owner, list] of Object.entries(fields)) {
    for (const { name, kind } of list.filter((field) => field.name.startsWith(`c${step}_`))) {
      for (const id of IDS)
        await dataSource.query(`UPDATE ${owner} SET ${name} = '${kind.values[id - 1]}' WHERE id = ${id}`);
    }
  }
}

eachDatabase(["postgres", "mariadb", "sqlite"], (db) => {
  const shop = new Workshop(db);

  it("never loses a value to random changes, converges, and can go back", async () => {
    let design: Design = { fields: { grove: [], tree: [] }, onDelete: "CASCADE", wideKey: false };
    await shop.start(
      shapesOf(design),
      "INSERT INTO grove VALUES (1), (2), (3)",
      "INSERT INTO tree (id, grove) VALUES (1, 1), (2, 1), (3, 3)",
    );
    const steps = fc.sample(fc.array(mutation, { minLength: 1, maxLength: 4 }), {
      seed: SEED,
      numRuns: db.family === "mysql" ? 30 : 60,
      unbiased: true,
    });
    const outcomes = { applied: 0, refused: 0 };

    for (const [step, mutations] of steps.entries()) {
      const next = mutated(design, mutations, step);
      const isApplied = await shop.use(shapesOf(next), async (dataSource) => {
        const before = await contents(dataSource);
        const builder = dataSource.driver.createSchemaBuilder();
        const { upQueries, downQueries } = await builder.log();
        const context = `seed ${SEED}, step ${step}:\n${upQueries.map(({ query }) => query).join("\n")}`;
        const refusal: unknown = await builder.build().catch((error: unknown) => error);
        if (refusal) {
          expect(refusal, context).toBeInstanceOf(DestructiveChangeError);
          expect(await contents(dataSource), context).toEqual(before);
          if (!(refusal as DestructiveChangeError).changes.every((change) => change.startsWith("drops")))
            return false;
          await builder.build({ allowDataLoss: true });
        } else if (step % 3 === 0) {
          await using runner = dataSource.createQueryRunner();
          runner.getMemorySql().downQueries.push(...downQueries);
          await runner.executeMemoryDownSql();
          expect(await shop.pending(shapesOf(design)), context).toEqual([]);
          await builder.build();
        }
        const after = await contents(dataSource);
        for (const column in before)
          if (column in after) expect(after[column], `${column}, ${context}`).toEqual(before[column]);
        // Unless it was refused, a column that is gone has been renamed.
        if (!refusal)
          expect(Object.values(after), context).toEqual(expect.arrayContaining(Object.values(before)));
        expect(await pendingSql(dataSource), context).toEqual([]);
        await fillNewColumns(dataSource, next, step);
        return true;
      });
      outcomes[isApplied ? "applied" : "refused"]++;
      if (isApplied) design = next;
    }
    expect(outcomes.applied).toBeGreaterThan(steps.length / 3);
    expect(outcomes.refused).toBeGreaterThan(0);
  });
});
