// Usage: node polars.js INPUT OUTPUT P_COLUMN
// Adds p_bh and q_storey. Only the p column is sorted, which is faster than sorting the table.
import { readFileSync } from "node:fs";
import pl from "nodejs-polars";
import { lambdas, smootherPi0 } from "./pi0.js";

function read(path) {
  if (path.endsWith(".parquet")) return pl.readParquet(path);
  // readCSV decompresses, but takes a path with such a suffix for the text of a table.
  return pl.readCSV(path.endsWith(".gz") ? readFileSync(path) : path, { sep: "\t" });
}

const [input, output, column] = process.argv.slice(2);
const table = read(input);
const tests = table.height;
const p = pl.col(column);

const counts = table.select(...lambdas.map((lambda, k) => p.gtEq(lambda).sum().alias(`n${k}`)));
const pi0 = smootherPi0(counts.row(0), tests);

const rank = pl.lit(tests).sub(pl.col("larger"));
const adjusted = table
  .select(p.argSort(true).alias("row"), p)
  .withRowIndex("larger")
  .select(pl.col("row"), p.gather(pl.col("row")).mul(tests).div(rank).cumMin().alias("p_bh"))
  .sort("row")
  .select(pl.col("p_bh"), pl.col("p_bh").mul(pi0).alias("q_storey"));

// The sinks encode in parallel, and beat writeParquet and writeCSV.
const result = table.hstack(adjusted).lazy();
function sink(path) {
  if (path.endsWith(".parquet")) return result.sinkParquet(path, { compression: "snappy" });
  return result.sinkCSV(path, { separator: "\t" });
}
sink(output).collectSync();
