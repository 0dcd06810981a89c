import type { Realm } from '../../shared/app/realm.ts'

/** A command to run next. The demo's servers exist nowhere else, so a command about them stays in the demo. */
export const suggest = (words: string, realm: Realm) => `fedlens ${words}${realm === 'demo' ? ' --demo' : ''}`
