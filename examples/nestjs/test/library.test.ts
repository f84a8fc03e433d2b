import type { INestApplication } from "@nestjs/common";
import { Test } from "@nestjs/testing";
import request from "supertest";
import { DataSource } from "typeorm";
import { AppModule } from "../src/app.module";

let app: INestApplication;

const get = (path: string) => request(app.getHttpServer()).get(path);
const post = (path: string, body: object) => request(app.getHttpServer()).post(path).send(body);
const toolNames = async (query: string): Promise<string[]> =>
  (await get(`/tools?${query}`).expect(200)).body.data.map((tool: { name: string }) => tool.name);

beforeAll(async () => {
  const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
  app = module.createNestApplication();
  await app.listen(0, "127.0.0.1");
  for (const name of ["first", "second"]) await post("/members", { name }).expect(201);
  for (const [name, inStock] of Object.entries({ Bandsaw: 3, Chisel: 0, Drill: 5, Fretsaw: 1 })) {
    await post("/tools", { name, inStock }).expect(201);
  }
  await post("/members/1/loans", { toolIds: [1, 1, 3] }).expect(201);
});

afterAll(() => app.close());

it("has migrated to the names that the naming strategy gives", async () => {
  const source = app.get(DataSource);
  expect(await source.showMigrations()).toBe(false);
  expect(await source.query("SELECT member_id, tool_id FROM loan WHERE id = 3")).toEqual([
    { member_id: 1, tool_id: 3 },
  ]);
});

it("gives a member with loans and tools", async () => {
  const { body } = await get("/members/1").expect(200);
  expect(body).toMatchObject({
    name: "first",
    loans: [
      { dueOn: expect.stringMatching(/^\d{4}-\d\d-\d\d$/), tool: { name: "Bandsaw", inStock: 1 } },
      { tool: { name: "Bandsaw" } },
      { tool: { name: "Drill", inStock: 4 } },
    ],
  });
});

it("lends nothing if one tool is out", async () => {
  await post("/members/2/loans", { toolIds: [4, 2] }).expect(409);
  expect((await get("/members/2")).body.loans).toEqual([]);
  expect(await toolNames("filter.inStock=$eq:0")).toEqual(["Chisel"]);
});

it("turns errors into statuses", async () => {
  expect((await get("/members/99")).status).toBe(404);
  expect((await post("/members", { name: "first" })).status).toBe(409);
  expect((await post("/members", { name: { first: "x" } })).status).toBe(400);
});

it("pages tools by whole entities, whatever their loans", async () => {
  const { body } = await get("/tools?limit=2&sortBy=name:ASC").expect(200);
  expect(body.meta).toMatchObject({ totalItems: 4, totalPages: 2 });
  expect(body.data).toMatchObject([
    { name: "Bandsaw", loans: [{}, {}] },
    { name: "Chisel", loans: [] },
  ]);
  expect(await toolNames("limit=3&page=2&sortBy=name:DESC")).toEqual(["Bandsaw"]);
});

it("searches and filters tools", async () => {
  expect(await toolNames("search=SAW")).toEqual(["Bandsaw", "Fretsaw"]);
  expect(await toolNames("filter.inStock=$btw:2,9")).toEqual(["Drill"]);
  expect(await toolNames("filter.inStock=$not:$in:0,4")).toEqual(["Bandsaw", "Fretsaw"]);
  expect(await toolNames("filter.loans.dueOn=$not:$null")).toEqual(["Bandsaw", "Drill"]);
});
