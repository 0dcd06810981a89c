import { Button, FileButton } from '@mantine/core'
import { useRef } from 'react'
import type { PathSetting } from '../../../shared/app/settings.ts'
import { messageOf } from '../../../shared/basics/errors.ts'
import { call, isDesktop, offerFile } from '../../api/client.ts'

interface Props {
  setting: PathSetting
  /** For a screen reader, which meets two of these. */
  what: string
  disabled: boolean
  onPick: (path: string) => void
  onProblem: (message: string) => void
}

/** The system's file dialog. A browser can only upload a file, which will do for certificates but never for a key. */
export function PathPicker({ setting, what, disabled, onPick, onProblem }: Props) {
  const reset = useRef<() => void>(null)

  function pick(picking: Promise<string | null>): void {
    picking.then((path) => path !== null && onPick(path)).catch((error: unknown) => onProblem(messageOf(error)))
  }

  function upload(file: File | null): void {
    reset.current?.()
    if (file) pick(offerFile(file).then((handle) => call('settings.keepCertificates', { file: handle })))
  }

  const button = (onClick: () => void) => (
    <Button size="xs" variant="default" flex="none" aria-label={`Choose ${what}`} disabled={disabled} onClick={onClick}>
      Choose…
    </Button>
  )

  if (isDesktop) return button(() => pick(call('settings.chooseFile', { setting })))
  if (setting !== 'caFile') return null
  return (
    <FileButton resetRef={reset} onChange={upload}>
      {({ onClick }) => button(onClick)}
    </FileButton>
  )
}
