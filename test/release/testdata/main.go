// An outside program that uses the Go API: it adjusts a slice, and then the file in its arguments.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/qscan/qscan"
)

func main() {
	adjusted, err := qscan.Adjust([]float64{0.01, 0.02, 0.6}, qscan.Options{})
	if err != nil {
		log.Fatal(err)
	}
	summary, err := qscan.AdjustFiles(context.Background(), qscan.AdjustJob{
		Input:  qscan.Input{Paths: os.Args[1:2]},
		Output: qscan.Output{Path: os.Args[2]},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(adjusted.Values[0], summary.PValues)
}
