// The two independent readers, and what is asked of each.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";
import pl from "nodejs-polars";

export const ADDED = ["p_bh", "q_storey"];

const duckdb = await (await DuckDBInstance.create(":memory:")).connect();

export async function sql(query) {
  return (await duckdb.runAndReadAll(query)).getRowsJS();
}

export const literal = (text) => `'${text.replaceAll("'", "''")}'`;

export function polarsRead(file) {
  // Given a name that does not end in .ipc, Polars would read the name itself.
  return pl[{ parquet: "readParquet", arrow: "readIPC", arrows: "readIPCStream" }[file.split(".").pop()]](readFileSync(file));
}

// Benjamini and Hochberg (1995), with null for a missing p-value.
export function benjaminiHochberg(p) {
  const order = [...p.keys()].filter((i) => p[i] !== null && !Number.isNaN(p[i])).sort((a, b) => p[a] - p[b]);
  const adjusted = p.map(() => null);
  for (let rank = order.length, least = 1; rank > 0; rank--) {
    least = Math.min(least, (p[order[rank - 1]] * order.length) / rank);
    adjusted[order[rank - 1]] = least;
  }
  return adjusted;
}

function assertClose(got, want) {
  assert.equal(got.length, want.length, "rows");
  want.forEach((w, row) => {
    const close = w === null ? got[row] === null : got[row] !== null && Math.abs(got[row] - w) <= 1e-12 * w;
    assert.ok(close, `row ${row + 1}: p_bh is ${got[row]}, want ${w}`);
  });
}

// The output, read by Polars, is the frame `want` and then the added columns.
export function checkWithPolars(output, want, adjusted) {
  const got = polarsRead(output);
  assert.deepEqual(got.columns, [...want.columns, ...ADDED]);
  for (const name of want.columns) {
    const [g, w] = [got, want].map((frame) => frame.select(name));
    assert.deepEqual(g.dtypes, w.dtypes, `type of ${name}`);
    assert.ok(g.writeJSON({ format: "lines" }).equals(w.writeJSON({ format: "lines" })), `values of ${name} differ`);
  }
  for (const name of ADDED) assert.ok(got.getColumn(name).dtype.equals(pl.Float64), `type of ${name}`);
  assertClose(got.getColumn("p_bh").toArray(), adjusted);
}

// The output, read by DuckDB, is the query `want` and then the added columns.
export async function checkWithDuckDB(output, want, adjusted) {
  const got = `SELECT * FROM read_parquet(${literal(output)})`;
  const describe = async (query) => (await sql(`DESCRIBE ${query}`)).map(([name, type]) => [name, type]);
  const columns = await describe(want);
  assert.deepEqual(await describe(got), [...columns, ...ADDED.map((name) => [name, "DOUBLE"])]);
  const counts = columns.map(([name]) => `count(*) FILTER (g."${name}" IS DISTINCT FROM w."${name}")`);
  const [differences] = await sql(`SELECT ${counts.join(", ")} FROM (${got}) g POSITIONAL JOIN (${want}) w`);
  assert.deepEqual(columns.filter((_, i) => differences[i] > 0), [], "columns whose values differ");
  assertClose((await sql(`SELECT p_bh FROM (${got})`)).flat(), adjusted);
  // A filter goes through the statistics, which a plain read ignores.
  const [[selected]] = await sql(`SELECT count(*) FROM (${got}) WHERE p_bh <= 0.03`);
  assert.equal(Number(selected), adjusted.filter((q) => q !== null && q <= 0.03).length, "rows with p_bh <= 0.03");
}
