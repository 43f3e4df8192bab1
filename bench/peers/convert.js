// Usage: node convert.js parquet INPUT.tsv OUTPUT ROWS_PER_GROUP
//        node convert.js results INPUT.parquet OUTPUT
//        node convert.js same-pairs A.parquet B.parquet
// Makes the Parquet inputs of the benchmark, and prints the added columns of its Parquet outputs as text.
import pl from "nodejs-polars";

const [mode, input, output, rowsPerGroup] = process.argv.slice(2);
if (mode === "parquet") {
  const options = { compression: "snappy", rowGroupSize: Number(rowsPerGroup) };
  await pl.scanCSV(input, { sep: "\t" }).sinkParquet(output, options).collect();
} else if (mode === "results") {
  pl.readParquet(input).select("p_bh", "q_storey").writeCSV(output, { separator: "\t" });
} else if (mode === "same-pairs") {
  const columns = ["phenotype_id", "variant_id", "pval_nominal_threshold", "min_pval_nominal", "pval_beta"];
  const read = (path) => pl.readParquet(path).select(...columns).sort(columns);
  if (!read(input).frameEqual(read(output))) throw new Error(`${input} and ${output} hold different pairs`);
} else {
  throw new Error(`unknown mode ${mode}: choose parquet, results or same-pairs`);
}
