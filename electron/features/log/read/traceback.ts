/** A line of Python's own, around the frames of a traceback. It may be quoted, or have a container's name. */
export const TRACEBACK = /^(?:> |[\w.-]+ +\| )?(?:Traceback \(|Stack \(| {2}File "|The above exception|During handling)/

/** `twisted.internet.error.TimeoutError: words`. Python 2 leaves the module out. */
export const EXCEPTION = /^(?:(?:\w+\.)+[A-Z_]\w*|[A-Z]\w*(?:Error|Exception|Failed|Received|Destination))(?::|$)/
