(** The command line around [Proved.check_files], which is extracted from the Coq development. *)

let usage : string =
  "Usage: unbraid-check-proved TRACE SIMPLIFIED [--cert FILE]\n\n\
   Verify a simplified trace with the checker that is proved sound in Coq. The certificate defaults to\n\
   SIMPLIFIED.cert. Exit status: 0 verified, 1 rejected, 2 no verdict.\n\n\
   Example:\n\
  \  unbraid-check-proved run.std simple.std"

exception Bad_usage

(** The line for standard output, and the exit status. *)
let check (input : string) (output : string) (certificate : string) : string * int =
  if List.exists (String.starts_with ~prefix:"-") [ input; output ] then raise Bad_usage;
  let sha256 pieces = Convert.of_string (Sha256.hex pieces) and parse = Certificate.read certificate in
  let answer = Proved.check_files Convert.to_string sha256 parse (Files.chunks input) (Files.chunks output) in
  match Proved.reply_to answer with
  | Proved.Accept line -> (Convert.to_string line, 0)
  | Proved.Reject line -> (Convert.to_string line, 1)
  | Proved.NoVerdict (Proved.Input, message) -> Files.refuse input message
  | Proved.NoVerdict (Proved.Output, message) -> Files.refuse output message

let run : string list -> string * int = function
  | [ ("-h" | "--help") ] -> (usage, 0)
  | [ input; output ] -> check input output (output ^ ".cert")
  | [ input; output; "--cert"; certificate ]
  | [ input; "--cert"; certificate; output ]
  | [ "--cert"; certificate; input; output ] ->
      check input output certificate
  | _ -> raise Bad_usage

let explain : exn -> string = function
  | Bad_usage -> "bad usage\n" ^ usage
  | Files.Unreadable why | Sys_error why -> why
  | Out_of_memory -> "out of memory"
  | Stack_overflow -> "out of stack"
  | other -> Printexc.to_string other

(** While the heap is small, memory is cheaper than the time to look for garbage in it. It is never compacted. *)
let tune_collector () : unit =
  let is_small = (Gc.quick_stat ()).Gc.heap_words * (Sys.word_size / 8) < 600_000_000 in
  let space_overhead = if is_small then 400 else 60 in
  Gc.set { (Gc.get ()) with Gc.space_overhead; max_overhead = 1_000_000; minor_heap_size = 1 lsl 20 }

let () =
  match
    tune_collector ();
    ignore (Gc.create_alarm tune_collector);
    Sys.set_signal Sys.sigpipe Sys.Signal_ignore;
    let line, status = run (List.tl (Array.to_list Sys.argv)) in
    print_endline line;
    status
  with
  | status -> exit status
  | exception error ->
      prerr_endline ("error: " ^ explain error);
      exit 2
