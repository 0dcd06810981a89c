import manifest from '../../package.json' with { type: 'json' }

export const VERSION = manifest.version

/** Null until package.json names one. */
export const HOMEPAGE = (manifest as { version: string; homepage?: string }).homepage ?? null
