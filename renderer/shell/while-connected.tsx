import { Code } from '@mantine/core'
import { notifications } from '@mantine/notifications'
import { KeyRound, Unplug } from 'lucide-react'
import { Activity, useEffect, type ReactNode } from 'react'
import { NOT_ANSWERING, useServeConnection } from '../api/http-transport.ts'
import { queryClient } from '../api/queries.ts'
import classes from './shell.module.css'

/**
 * Hides its children while `fedlens serve` is not heard, since none of their statuses is then known to be current.
 * They keep their state, and read everything again when it is back.
 */
export function WhileConnected({ children }: { children: ReactNode }) {
  const connection = useServeConnection()
  useEffect(() => {
    if (connection === 'connected') return
    return () => {
      notifications.hide(NOT_ANSWERING)
      void queryClient.resetQueries()
    }
  }, [connection])
  return (
    <>
      <Activity mode={connection === 'connected' ? 'visible' : 'hidden'}>{children}</Activity>
      {connection !== 'connected' && (
        <main className={classes.disconnected}>{connection === 'lost' ? <Lost /> : <Refused />}</main>
      )}
    </>
  )
}

function Lost() {
  return (
    <>
      <Unplug size={44} strokeWidth={1.6} aria-hidden />
      <h1>Fedlens is not answering</h1>
      <p role="alert">
        This page has lost its connection to <Code>fedlens serve</Code>, so it cannot show any current status. If
        Fedlens has stopped, nothing is watched and no alerts are sent.
      </p>
      <p>This page keeps trying to connect. If you start Fedlens again, open the new link that it prints.</p>
    </>
  )
}

function Refused() {
  return (
    <>
      <KeyRound size={44} strokeWidth={1.6} aria-hidden />
      <h1>This page needs a new link</h1>
      <p role="alert">
        The token is missing or wrong, because each start of Fedlens makes a new one. Open the link that{' '}
        <Code>fedlens serve</Code> printed.
      </p>
    </>
  )
}
