import type { Realm } from '../../../shared/app/realm.ts'

/** The server that a page is about. */
export interface Subject {
  server: string
  realm: Realm
}

export const keyOf = ({ server, realm }: Subject) => `${realm} ${server}`
