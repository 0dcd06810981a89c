/** The folders of electron/. Each may import only those after it. docs/architecture.md says what each is for. */
const ORDER = [
  'api',
  'features/status',
  'features/recordings',
  'features/inputs',
  'features/log',
  'features/room',
  'features/watch',
  'features/between',
  'features/homeserver',
  'features/sweep',
  'features/check',
  'features/local-network',
  'features/demo',
  'features/simulator',
  'core/homeserver-api',
  'core/app',
  'core/store',
  'core/sender',
  'core/probe',
  'core/net',
  'core/backoff',
  'core/files',
]

const within = (folders) => `^electron/(${folders.join('|')})/`
const forbid = (name, from, to) => ({ name, severity: 'error', from, to })

export default {
  forbidden: [
    forbid('no-import-cycle', {}, { circular: true }),
    ...ORDER.map((folder, index) =>
      forbid(
        `${folder} imports only the folders after it`,
        { path: within([folder]) },
        { path: '^electron/', pathNot: within(ORDER.slice(index)) },
      ),
    ),
    forbid('a new folder needs a place in ORDER', {}, { path: within(['features', 'core']), pathNot: within(ORDER) }),
    forbid(
      'the two hosts are apart',
      { path: '^electron/(desktop|cli)/' },
      { path: within(['desktop', 'cli']), pathNot: '^electron/$1/' },
    ),
    forbid('only the renderer imports the renderer', { path: '^(electron|shared)/' }, { path: '^renderer/' }),
    forbid('only the main process imports electron/', { path: '^(renderer|shared)/' }, { path: '^electron/' }),
  ],
  options: { tsPreCompilationDeps: true, exclude: '^(node_modules|out)/' },
}
