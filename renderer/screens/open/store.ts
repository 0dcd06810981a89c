import { create } from 'zustand'
import type { Realm } from '../../../shared/app/realm.ts'
import type { ParsedFile } from '../../../shared/inputs/parsed-file.ts'
import { call, offerFile, on } from '../../api/client.ts'
import { notifyError } from '../../components/notify.ts'
import { navigate } from '../../shell/hash-location.ts'

type PreviewedFile = Exclude<ParsedFile, { kind: 'recording' }>

/** One file of any kind, or several logs. */
type Files = [File, ...File[]]

type OpenFileState =
  | { status: 'none' }
  | { status: 'reading'; files: Files; handle: string | null; share: number }
  | { status: 'parsed'; files: Files; parsed: PreviewedFile }
  | { status: 'failed'; files: Files; error: unknown }

export const useOpened = create<{ opened: OpenFileState; realm: Realm }>(() => ({
  opened: { status: 'none' },
  realm: 'own',
}))

/** Where the servers in the file live: the sample log's exist only in the demo. */
export const useOpenedRealm = () => useOpened((state) => state.realm)

const current = () => useOpened.getState().opened
const show = (opened: OpenFileState) => useOpened.setState({ opened })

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

/** Reads files and shows a preview. Nothing is sent to any server. */
export function openFiles([first, ...more]: Iterable<File>, realm: Realm = 'own'): void {
  if (!first) return
  const files: Files = [first, ...more]
  closeFile()
  useOpened.setState({ opened: { status: 'reading', files, handle: null, share: 0 }, realm })
  navigate('/open')
  read(files).catch((error: unknown) => {
    if (isWanted(files)) show({ status: 'failed', files, error })
  })
}

export function openText(text: string): void {
  openFiles([new File([text], 'Pasted text')])
}

export async function openSampleLog(): Promise<void> {
  const { default: text } = await import('../../../resources/samples/homeserver.log?raw')
  openFiles([new File([text], 'Sample log')], 'demo')
}

function isWanted(files: Files): boolean {
  const opened = current()
  return opened.status === 'reading' && opened.files === files
}

async function read(files: Files): Promise<void> {
  const [handle = '', ...more] = await Promise.all(files.map(offerFile))
  if (!isWanted(files)) return
  show({ status: 'reading', files, handle, share: 0 })
  const parsed = await call('inputs.read', { handle, more })
  if (!isWanted(files)) return
  if (parsed.kind !== 'recording') {
    show({ status: 'parsed', files, parsed })
    return
  }

  show({ status: 'reading', files, handle, share: 0 })
  const sweep = await call('recordings.import', { file: handle })
  if (!isWanted(files)) return
  navigate(`/sweeps/${sweep.id}`, { replace: true })
  show({ status: 'none' })
}

/** Shows the system's file dialog. Any file may be chosen, since files are recognised by content. */
export function chooseFile(): void {
  // Chromium shows the dialog only just after a click or a key. The Open screen has a button for it.
  if (!navigator.userActivation.isActive) {
    closeFile()
    navigate('/open')
    return
  }
  const input = Object.assign(document.createElement('input'), { type: 'file', multiple: true })
  input.addEventListener('change', () => openFiles(input.files ?? []))
  input.click()
}
