import type { Realm } from '../../../shared/app/realm.ts'

/** The server that a page is about. */
export interface ServerInRealm {
  server: string
  realm: Realm
}

export const keyOf = ({ server, realm }: ServerInRealm) => `${realm} ${server}`
