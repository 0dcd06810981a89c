import { defineConfig } from 'vitest/config'
import { BaseSequencer } from 'vitest/node'

/** The folders of test/integration/ that `npm run test:slow` runs, the longest first. `npm test` runs all else. */
const SLOW = ['scenarios', 'network', 'homeservers', 'between', 'rooms', 'sender']
const slowFiles = SLOW.map((folder) => `test/integration/${folder}/**/*.test.ts`)

/** A long file that starts last leaves a processor idle. */
class LongestFirst extends BaseSequencer {
  async sort(files) {
    const place = ({ moduleId }) => SLOW.findIndex((folder) => moduleId.includes(`/test/integration/${folder}/`))
    return (await super.sort(files)).sort((a, b) => place(a) - place(b))
  }
}

const common = {
  setupFiles: ['test/support/before-each-file.ts'],
  // Generous on purpose: these only end a hang. Speed is the benchmark's business.
  testTimeout: 120_000,
  hookTimeout: 300_000,
  expect: { requireAssertions: true, poll: { timeout: 60_000 } },
}

export default defineConfig({
  test: {
    globalSetup: ['test/support/temporary-folder.ts'],
    // A worker waits for about half of its time.
    maxWorkers: 4,
    sequence: { sequencer: LongestFirst },
    projects: [
      {
        test: {
          ...common,
          name: 'fast',
          include: ['test/{unit,integration}/**/*.test.ts'],
          exclude: slowFiles,
          // Most of these files take less time to run than a new process takes to load the product.
          isolate: false,
        },
      },
      { test: { ...common, name: 'slow', include: slowFiles } },
    ],
  },
})
