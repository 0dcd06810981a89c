import { useEffect } from 'react'
import { call } from '../api/client.ts'
import { notifyError, notifyWarning } from '../components/notify.ts'
import { useApiEvent } from '../hooks/use-api-event.ts'
import { navigate } from './hash-location.ts'

/** What the main process asks of the window, whichever screen is open. */
export function useAppEvents(): void {
  useApiEvent('app.navigate', ({ path }) => navigate(path))
  useApiEvent('app.problem', ({ message }) => notifyError(message))
  useEffect(() => {
    call('app.info', null).then(({ notices }) => notices.forEach(notifyWarning), notifyError)
  }, [])
}
