(** The extracted code recurses as deep as a trace is long, and so does [List.map]. *)

(** OCaml 4 runs on the system's stack, whose limit is fixed when a program starts. So start again, once, through a
    shell that lifts the limit as far as it may. *)
let restart_with_largest_stack () : unit =
  let restarted = "UNBRAID_STACK_IS_RAISED" and script = {|ulimit -s "$(ulimit -H -s)"; exec "$0" "$@"|} in
  if Sys.getenv_opt restarted = None then (
    Unix.putenv restarted "1";
    let arguments = List.tl (Array.to_list Sys.argv) in
    Unix.execv "/bin/sh" (Array.of_list ("sh" :: "-c" :: script :: Sys.executable_name :: arguments)))

(** Every minor collection scans the whole stack. A minor heap that grows with the input keeps that linear. *)
let prepare_for ~(bytes : int) : unit =
  let settings = Gc.get () in
  if bytes > settings.Gc.minor_heap_size then Gc.set { settings with Gc.minor_heap_size = min bytes (1 lsl 27) }
