import { create } from 'zustand'
import type { Reading } from '../../../shared/inputs/reading.ts'
import { call, offerFile, on } from '../../api/client.ts'
import { notifyError } from '../../components/notify.ts'
import { navigate } from '../../shell/hash-location.ts'

type Understood = Exclude<Reading, { kind: 'recording' }>

export type Opened =
  | { status: 'none' }
  | { status: 'reading'; file: File; handle: string | null; share: number }
  | { status: 'understood'; file: File; reading: Understood }
  | { status: 'failed'; file: File; error: unknown }

export const useOpened = create<{ opened: Opened }>(() => ({ opened: { status: 'none' } }))

const current = () => useOpened.getState().opened
const show = (opened: Opened) => useOpened.setState({ opened })

on('inputs.progress', ({ handle, share }) => {
  const opened = current()
  if (opened.status === 'reading' && opened.handle === handle) show({ ...opened, share })
})

/** Forgets the file, and stops reading it. */
export function closeFile(): void {
  const opened = current()
  if (opened.status === 'reading' && opened.handle) call('inputs.cancel', { handle: opened.handle }).catch(notifyError)
  show({ status: 'none' })
}

/** Reads a file and shows what it holds. Nothing is sent to any server. */
export function openFile(file: File): void {
  closeFile()
  show({ status: 'reading', file, handle: null, share: 0 })
  navigate('/open')
  read(file).catch((error: unknown) => {
    if (isWanted(file)) show({ status: 'failed', file, error })
  })
}

export function openText(text: string): void {
  openFile(new File([text], 'Pasted text'))
}

function isWanted(file: File): boolean {
  const opened = current()
  return opened.status === 'reading' && opened.file === file
}

async function read(file: File): Promise<void> {
  const handle = await offerFile(file)
  if (!isWanted(file)) return
  show({ status: 'reading', file, handle, share: 0 })
  const reading = await call('inputs.read', { handle })
  if (!isWanted(file)) return
  if (reading.kind !== 'recording') {
    show({ status: 'understood', file, reading })
    return
  }

  show({ status: 'reading', file, handle, share: 0 })
  const sweep = await call('recordings.import', { file: handle })
  if (!isWanted(file)) return
  navigate(`/sweeps/${sweep.id}`, { replace: true })
  show({ status: 'none' })
}
