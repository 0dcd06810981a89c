import js from '@eslint/js'
import reactHooks from 'eslint-plugin-react-hooks'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import ts from 'typescript-eslint'

const folders = (...names) => ({
  regex: `^(\\.\\./)+(electron/)?(${names.join('|')})/`,
  message: 'Imports point one way: desktop and cli -> services -> the rest -> shared <- renderer.',
})
const within = (message, ...names) => ({ ...folders(...names), message })
const electron = { regex: '^electron$', message: "Only electron/desktop and the preload script import 'electron'." }
const effects = { regex: '^(node:|undici$|better-sqlite3$)', allowTypeImports: true, message: 'This folder is pure.' }
const forbid = (files, ...patterns) => ({ files, rules: { 'no-restricted-imports': ['error', { patterns }] } })
const above = folders('services', 'desktop', 'cli', 'renderer')

export default defineConfig(
  { ignores: ['out', 'dist', 'test-results'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ['{electron,renderer,shared}/**/*.{ts,tsx}'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: {
      parserOptions: {
        project: ['electron/tsconfig.json', 'renderer/tsconfig.json'],
        tsconfigRootDir: import.meta.dirname,
      },
    },
    rules: {
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    files: ['renderer/**'],
    plugins: { 'react-hooks': reactHooks },
    rules: { 'react-hooks/rules-of-hooks': 'error', 'react-hooks/exhaustive-deps': 'error' },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  forbid(['electron/*/**'], electron, above),
  forbid(['electron/{backoff,diagnosis,sender,simulation}/**'], electron, above, effects),
  forbid(['electron/probe/**'], electron, above, within('probe/ judges nothing.', 'diagnosis')),
  forbid(
    ['electron/net/**'],
    electron,
    above,
    within('net/ knows nothing of Matrix.', 'probe', 'diagnosis', 'synapse'),
  ),
  forbid(['electron/services/**'], electron, folders('desktop', 'cli', 'renderer')),
  forbid(
    ['electron/features/local-network/**'],
    electron,
    folders('desktop', 'cli', 'renderer', 'diagnosis', 'services(?!/app/)'),
  ),
  forbid(['electron/cli/**'], electron, folders('desktop', 'renderer')),
  forbid(['electron/desktop/**'], folders('cli', 'renderer')),
  forbid(['shared/**'], electron, effects, folders('electron', 'renderer')),
  forbid(['renderer/**'], electron, effects, folders('electron')),
)
