// Usage: node convert.js parquet INPUT.tsv OUTPUT ROWS_PER_GROUP
//        node convert.js results INPUT.parquet OUTPUT
// Makes the Parquet inputs of the benchmark, and prints the added columns of its Parquet outputs as text.
import pl from "nodejs-polars";

const [mode, input, output, rowsPerGroup] = process.argv.slice(2);
if (mode === "parquet") {
  const options = { compression: "snappy", rowGroupSize: Number(rowsPerGroup) };
  await pl.scanCSV(input, { sep: "\t" }).sinkParquet(output, options).collect();
} else if (mode === "results") {
  pl.readParquet(input).select("p_bh", "q_storey").writeCSV(output, { separator: "\t" });
} else {
  throw new Error(`unknown mode ${mode}: choose parquet or results`);
}
