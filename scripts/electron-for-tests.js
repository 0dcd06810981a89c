// Fetches Electron as the app does on first use, into the folder where the tests look for it.
import { electronBinary } from '../electron/cli/window/launch.ts'

try {
  await electronBinary({})
} catch (error) {
  console.error(error.message)
  process.exitCode = 1
}
