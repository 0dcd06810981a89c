import react from '@vitejs/plugin-react'
import { defineConfig } from 'electron-vite'
import path from 'node:path'

// Everything but the SQLite addon is bundled: a command then loads a few files instead of a few hundred.
const commonJs = { format: 'cjs', entryFileNames: '[name].cjs', chunkFileNames: 'chunks/[name]-[hash].cjs' } as const
const license = { fileName: 'third-party-licenses.md' }

export default defineConfig({
  main: {
    // encoding-sniffer is only ever asked for UTF-8 and UTF-16, so no command needs to load its Asian code pages.
    resolve: { alias: { '@exodus/bytes/encoding.js': '@exodus/bytes/encoding-lite.js' } },
    build: {
      target: 'node20',
      license,
      rolldownOptions: {
        input: { main: 'electron/main.ts', cli: 'electron/cli/main.ts' },
        output: { ...commonJs, comments: false },
        // Inlining would copy the public suffix list of tldts into every place that reads it.
        optimization: { inlineConst: false },
      },
    },
  },
  preload: {
    build: { target: 'node20', rolldownOptions: { input: { preload: 'electron/preload.ts' }, output: commonJs } },
  },
  renderer: {
    root: 'renderer',
    plugins: [react()],
    build: {
      target: 'chrome130',
      minify: true,
      assetsInlineLimit: 0,
      // The files come from this computer's disk, not over a network.
      chunkSizeWarningLimit: 1500,
      license,
      rolldownOptions: { input: path.resolve('renderer/index.html') },
    },
  },
})
