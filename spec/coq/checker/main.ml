(** The command line around [Proved.check] and [Proved.check_focused], which are extracted from the Coq development. *)

let usage : string =
  "Usage: unbraid-check-proved TRACE SIMPLIFIED [--cert FILE]\n\n\
   Verify a simplified trace with the checker that is proved sound in Coq. The certificate defaults to\n\
   SIMPLIFIED.cert. Exit status: 0 verified, 1 rejected, 2 no verdict.\n\n\
   Example:\n\
  \  unbraid-check-proved run.std simple.std"

exception Rejected of string
exception No_verdict of string

let unsupported (path : string) (what : string) : 'a =
  raise (No_verdict (Printf.sprintf "%S: %s is unsupported: this checker reads only uncompressed UTF-8 text" path what))

let read (path : string) : string =
  let contents = Buffer.create 65536 in
  try
    let channel = open_in_bin path in
    (try
       while true do
         Buffer.add_channel contents channel 65536
       done
     with End_of_file -> close_in channel);
    Deep_recursion.prepare_for ~bytes:(Buffer.length contents);
    Buffer.contents contents
  with Sys_error why ->
    let prefix = path ^ ": " in
    let why = if String.starts_with ~prefix why then Text.from (String.length prefix) why else why in
    raise (No_verdict (Printf.sprintf "cannot read %S: %s" path why))

let read_trace (path : string) : Trace.t =
  try Trace.parse (read path) with
  | Trace.Unsupported what -> unsupported path what
  | Trace.Malformed (line, why) -> raise (No_verdict (Printf.sprintf "%S, line %d: %s" path line why))

let require (holds : bool) (otherwise : string) : unit = if not holds then raise (Rejected otherwise)

let read_certificate (input : Trace.t) (path : string) : Certificate.t =
  let text = read path in
  if Trace.is_compressed text then unsupported path "a compressed file";
  require (String.length text <= Limits.most_bytes input) "header (limits): the certificate is too long";
  try Certificate.parse text with Certificate.Malformed why -> raise (Rejected ("header (format): " ^ why))

(** What [focus_is_sound] says of these traces. *)
let focused ~(input : Trace.t) ~(output : Trace.t) (focus : Proved.focus) : string =
  let events, sees =
    match List.map (fun event -> string_of_int (Binary.to_int event + 1)) focus.Proved.chosen with
    | [ one ] -> ("event " ^ one, "it sees")
    | few when List.length few <= 8 -> ("events " ^ String.concat ", " few, "each sees")
    | many -> (Printf.sprintf "%d events" (List.length many), "each sees")
  in
  Printf.sprintf "focused on %s; a prefix of a valid reordering, in which %s what it saw; %d of %d events" events sees
    (List.length output) (List.length input)

(** How the output stands to the input, and the counts. *)
let verify (input_path : string) (output_path : string) (certificate_path : string) : string * Proved.verdict =
  let input = read_trace input_path in
  let output = read_trace output_path in
  let { Certificate.input_sha256; output_sha256; focus; proof } = read_certificate input certificate_path in
  require (input_sha256 = Canonical.digest input) "header (digest): the certificate is for another input";
  require (output_sha256 = Canonical.digest output) "header (digest): the certificate is for another output";
  (* Only an output that has just the kept events is accepted, so it stands for them in the limits and the targets. *)
  require (Limits.allow ~input ~part:output proof) "header (limits): the proof is too large";
  let relation = Option.fold focus ~none:"equivalent" ~some:(focused ~input ~output) in
  let { Numbering.input; output; target_in_output } = Numbering.traces ~input ~output in
  let verdict =
    match focus with
    | None -> Proved.check input output proof
    | Some focus -> Proved.check_focused Proved.Version1 target_in_output input output focus proof
  in
  match verdict with
  | Proved.Verified verdict -> (relation, verdict)
  | Proved.Rejected _ -> raise (Rejected "the proof doesn't hold; `unbraid check` names the premise")

let verified ((relation, { Proved.before; after; bound }) : string * Proved.verdict) : string =
  let before = Binary.to_int before and after = Binary.to_int after and bound = Binary.to_int bound in
  Printf.sprintf "VERIFIED: %s; %d → %d switches%s" relation before after
    (if bound = after then "; optimal"
     else if bound = 0 then ""
     else Printf.sprintf "; lower bound %d, gap %d" bound (after - bound))

(** The line for standard output, and the exit status. *)
let run (arguments : string list) : string * int =
  let check input output certificate =
    if List.exists (String.starts_with ~prefix:"-") [ input; output ] then raise (No_verdict ("bad usage\n" ^ usage));
    try (verified (verify input output certificate), 0) with Rejected why -> ("REJECTED: " ^ why, 1)
  in
  match arguments with
  | [ ("-h" | "--help") ] -> (usage, 0)
  | [ input; output ] -> check input output (output ^ ".cert")
  | [ input; output; "--cert"; certificate ]
  | [ input; "--cert"; certificate; output ]
  | [ "--cert"; certificate; input; output ] ->
      check input output certificate
  | _ -> raise (No_verdict ("bad usage\n" ^ usage))

let explain : exn -> string = function
  | No_verdict why | Sys_error why -> why
  | Stack_overflow -> "out of stack: raise the hard limit, `ulimit -H -s`"
  | other -> Printexc.to_string other

let () =
  match
    Deep_recursion.restart_with_largest_stack ();
    Sys.set_signal Sys.sigpipe Sys.Signal_ignore;
    let line, status = run (List.tl (Array.to_list Sys.argv)) in
    print_endline line;
    status
  with
  | status -> exit status
  | exception error ->
      prerr_endline ("error: " ^ explain error);
      exit 2
