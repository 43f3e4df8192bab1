// Usage: node duckdb.js INPUT OUTPUT P_COLUMN
// Adds p_bh and q_storey. Only the p column is sorted, and a positional join puts the result beside the rows.
import { DuckDBInstance } from "@duckdb/node-api";
import { lambdas, smootherPi0 } from "./pi0.js";

const [input, output, column] = process.argv.slice(2);
const literal = (text) => `'${text.replaceAll("'", "''")}'`;
const p = `"${column.replaceAll('"', '""')}"`;

const threads = process.env.BENCH_THREADS;
const db = await (await DuckDBInstance.create(":memory:", threads ? { threads } : {})).connect();

const source = input.endsWith(".parquet")
  ? `read_parquet(${literal(input)})`
  : `read_csv(${literal(input)}, delim = '\t', header = true, auto_type_candidates = ['BIGINT', 'DOUBLE', 'VARCHAR'])`;
await db.run(`CREATE TABLE results AS FROM ${source}`);

const atLeast = lambdas.map((lambda) => `count_if(${p} >= '${lambda}'::DOUBLE)`);
const [[tests, ...counts]] = (await db.runAndReadAll(`SELECT count(*), ${atLeast} FROM results`)).getRows();
const pi0 = smootherPi0(counts, Number(tests));

// The outer window has no ordering of its own, so it streams over the sorted rows.
await db.run(`
  CREATE TABLE adjusted AS
  SELECT p_bh FROM (
    SELECT id, min(p * ${tests} / (${tests} + 1 - place)) OVER (ROWS UNBOUNDED PRECEDING) AS p_bh
    FROM (SELECT *, row_number() OVER () AS place FROM (SELECT rowid AS id, ${p} AS p FROM results ORDER BY p DESC))
  ) ORDER BY id`);

const format = output.endsWith(".parquet") ? "FORMAT parquet, COMPRESSION snappy" : "FORMAT csv, DELIMITER '\t'";
await db.run(`
  COPY (SELECT *, p_bh * '${pi0}'::DOUBLE AS q_storey FROM results POSITIONAL JOIN adjusted)
  TO ${literal(output)} (${format})`);
