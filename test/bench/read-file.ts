// Reads a file as the Open screen does, and prints how many servers it names: node read-file.ts FILE
import { readFile } from '../../electron/features/inputs/read-file.ts'

console.log((await readFile(process.argv[2])).targets.length)
