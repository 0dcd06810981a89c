import { getDefaultZIndex, Modal, type ModalProps } from '@mantine/core'

/** A dialog that the user types in. A stray click does not close it, and no notification covers its buttons. */
export function FormDialog(props: Pick<ModalProps, 'opened' | 'onClose' | 'title' | 'children'>) {
  return <Modal {...props} size="lg" closeOnClickOutside={false} zIndex={getDefaultZIndex('overlay') + 1} />
}
