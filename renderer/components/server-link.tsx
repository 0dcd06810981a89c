import { memo } from 'react'
import { Link } from 'wouter'
import type { Realm } from '../../shared/app/realm.ts'
import { printable } from '../../shared/basics/text.ts'
import classes from './server-link.module.css'

/** The Server screen's address. With `check`, the screen checks the server as it opens. */
export function serverPath(server: string, { realm = 'own', check = false }: { realm?: Realm; check?: boolean } = {}) {
  const query = [realm === 'demo' && 'realm=demo', check && 'check=1'].filter(Boolean).join('&')
  return `/server/${encodeURIComponent(server).replaceAll('%3A', ':')}${query && `?${query}`}`
}

export const ServerLink = memo(function ServerLink({ server, realm }: { server: string; realm?: Realm }) {
  return (
    <Link href={serverPath(server, { realm })} className={classes.link}>
      {printable(server)}
    </Link>
  )
})
