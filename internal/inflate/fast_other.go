//go:build !amd64 || noasm

package inflate

var useAssembly = false

func decodeFast(t *table, c *cursor) bool { return decodeFastGo(t, c) }
