(** Reading files. *)

(** The whole message, which names the file. *)
exception Unreadable of string

let refuse (path : string) (message : Convert.text) : 'a =
  raise (Unreadable (Printf.sprintf "%S%s" path (Convert.to_string message)))

let attempt (path : string) (action : unit -> 'result) : 'result =
  try action ()
  with Sys_error why ->
    let prefix = path ^ ": " in
    let skipped = if String.starts_with ~prefix why then String.length prefix else 0 in
    raise (Unreadable (Printf.sprintf "cannot read %S: %s" path (String.sub why skipped (String.length why - skipped))))

(** Opens the file. Each call of the result then gives up to [size] more bytes, and none only at the end. *)
let pieces (path : string) ~(size : int) : unit -> string =
  let channel = attempt path (fun () -> open_in_bin path) and buffer = Bytes.create size in
  fun () -> Bytes.sub_string buffer 0 (attempt path (fun () -> input channel buffer 0 size))

(** A chunk is small, so that it dies young. *)
let chunks (path : string) () : Proved.file =
  let next = pieces path ~size:1024 in
  let rec later () =
    match next () with "" -> Proved.EndOfFile | piece -> Proved.Chunk (Convert.of_string piece, later)
  in
  later ()

(** The whole file, or a part that has more than [most] bytes. *)
let contents (path : string) ~(most : int) : string =
  let next = pieces path ~size:65536 in
  let rec gather found length =
    match next () with
    | piece when piece <> "" && length <= most -> gather (piece :: found) (length + String.length piece)
    | _ -> String.concat "" (List.rev found)
  in
  gather [] 0
