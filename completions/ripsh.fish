# Print an optspec for argparse to handle cmd's options that are independent of any subcommand.
function __fish_ripsh_global_optspecs
    string join \n socket= dialect= standalone config= strict c/command= E/echo w/writeconfig keep-going f/inputfile= C/dryrun v/verbose vtysh vty_socket= config_dir= N/pathspace= d/daemon= u/user b/boot n/noerror m/mark no-fork h/help V/version
end

function __fish_ripsh_needs_command
    # Figure out if the current invocation already has a command.
    set -l cmd (commandline -opc)
    set -e cmd[1]
    argparse -s (__fish_ripsh_global_optspecs) -- $cmd 2>/dev/null
    or return
    if set -q argv[1]
        # Also print the command, so this can be used to figure out what it is.
        echo $argv[1]
        return 1
    end
    return 0
end

function __fish_ripsh_using_subcommand
    set -l cmd (__fish_ripsh_needs_command)
    test -z "$cmd"
    and return 1
    contains -- $cmd[1] $argv
end

complete -c ripsh -n "__fish_ripsh_needs_command" -l socket -d 'The daemon\'s control socket' -r -F
complete -c ripsh -n "__fish_ripsh_needs_command" -l dialect -d 'Read config files, or the standard input, as this, whatever they look like' -r -f -a "frr\t'ripsh\'s own, which is also FRR\'s and Quagga\'s'
ios\t'Cisco IOS, with its defaults'"
complete -c ripsh -n "__fish_ripsh_needs_command" -l config -d 'The startup-config; with several, the last is the one that is saved to' -r -F
complete -c ripsh -n "__fish_ripsh_needs_command" -s c -l command -d 'Run a command; repeat it to run several in one session' -r
complete -c ripsh -n "__fish_ripsh_needs_command" -s f -l inputfile -d 'Merge a config file into the running config, all or nothing' -r -F
complete -c ripsh -n "__fish_ripsh_needs_command" -l vty_socket -d 'The folder that holds ripsh.sock' -r -f -a "(__fish_complete_directories)"
complete -c ripsh -n "__fish_ripsh_needs_command" -l config_dir -d 'The folder that holds frr.conf, for -b and -C [default: /etc/frr]' -r -f -a "(__fish_complete_directories)"
complete -c ripsh -n "__fish_ripsh_needs_command" -s N -l pathspace -d 'Use a subfolder of each of those two folders' -r
complete -c ripsh -n "__fish_ripsh_needs_command" -s d -l daemon -d 'Answer for one of FRR\'s daemons only' -r
complete -c ripsh -n "__fish_ripsh_needs_command" -l standalone -d 'Run a router in this process, and not on the daemon'
complete -c ripsh -n "__fish_ripsh_needs_command" -l strict -d 'Refuse to start if the config has a bad line'
complete -c ripsh -n "__fish_ripsh_needs_command" -s E -l echo -d 'Show the prompt and each command before its output'
complete -c ripsh -n "__fish_ripsh_needs_command" -s w -l writeconfig -d 'Save the config afterwards, if all went well'
complete -c ripsh -n "__fish_ripsh_needs_command" -l keep-going -d 'Carry on after a command fails'
complete -c ripsh -n "__fish_ripsh_needs_command" -s C -l dryrun -d 'Only check the file given with -f; needs no daemon'
complete -c ripsh -n "__fish_ripsh_needs_command" -s v -l verbose -d 'With -C, also list the lines that have no effect here'
complete -c ripsh -n "__fish_ripsh_needs_command" -l vtysh -d 'Answer as FRR\'s vtysh does; a link named vtysh implies this'
complete -c ripsh -n "__fish_ripsh_needs_command" -s u -l user -d 'Stay out of privileged mode'
complete -c ripsh -n "__fish_ripsh_needs_command" -s b -l boot -d 'Apply frr.conf'
complete -c ripsh -n "__fish_ripsh_needs_command" -s n -l noerror -d 'Print no results, carry on after a failure, and exit with 0 unless -f fails'
complete -c ripsh -n "__fish_ripsh_needs_command" -s m -l mark -d 'Print the file given with -f with each stanza closed; needs no daemon'
complete -c ripsh -n "__fish_ripsh_needs_command" -l no-fork -d 'Apply a file in one process, as is always done'
complete -c ripsh -n "__fish_ripsh_needs_command" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c ripsh -n "__fish_ripsh_needs_command" -s V -l version -d 'Print version'
complete -c ripsh -n "__fish_ripsh_needs_command" -f -a "daemon" -d 'Run the router, in the foreground'
complete -c ripsh -n "__fish_ripsh_needs_command" -f -a "lab" -d 'Run several routers on a private network; needs no privilege'
complete -c ripsh -n "__fish_ripsh_needs_command" -f -a "query" -d 'Ask any RIP or RIPng router for its routes'
complete -c ripsh -n "__fish_ripsh_needs_command" -f -a "convert" -d 'Print FRR, Quagga or Cisco IOS files as one ripsh config'
complete -c ripsh -n "__fish_ripsh_needs_command" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c ripsh -n "__fish_ripsh_using_subcommand daemon" -l config -d 'The startup-config; with several, the last is the one that is saved to' -r -F
complete -c ripsh -n "__fish_ripsh_using_subcommand daemon" -l socket -d 'The daemon\'s control socket' -r -F
complete -c ripsh -n "__fish_ripsh_using_subcommand daemon" -l dialect -d 'Read config files, or the standard input, as this, whatever they look like' -r -f -a "frr\t'ripsh\'s own, which is also FRR\'s and Quagga\'s'
ios\t'Cisco IOS, with its defaults'"
complete -c ripsh -n "__fish_ripsh_using_subcommand daemon" -l strict -d 'Refuse to start if the config has a bad line'
complete -c ripsh -n "__fish_ripsh_using_subcommand daemon" -s r -l retain -d 'On exit, leave the routes in the kernel and with the neighbors'
complete -c ripsh -n "__fish_ripsh_using_subcommand daemon" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c ripsh -n "__fish_ripsh_using_subcommand lab" -s c -l command -d 'Run a command; repeat it to run several in one session' -r
complete -c ripsh -n "__fish_ripsh_using_subcommand lab" -l socket -d 'The daemon\'s control socket' -r -F
complete -c ripsh -n "__fish_ripsh_using_subcommand lab" -l dialect -d 'Read config files, or the standard input, as this, whatever they look like' -r -f -a "frr\t'ripsh\'s own, which is also FRR\'s and Quagga\'s'
ios\t'Cisco IOS, with its defaults'"
complete -c ripsh -n "__fish_ripsh_using_subcommand lab" -l in-memory -d 'Simulate the links, and make no namespaces'
complete -c ripsh -n "__fish_ripsh_using_subcommand lab" -s E -l echo -d 'Show the prompt and each command before its output'
complete -c ripsh -n "__fish_ripsh_using_subcommand lab" -s w -l writeconfig -d 'Save the config afterwards, if all went well'
complete -c ripsh -n "__fish_ripsh_using_subcommand lab" -l keep-going -d 'Carry on after a command fails'
complete -c ripsh -n "__fish_ripsh_using_subcommand lab" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c ripsh -n "__fish_ripsh_using_subcommand query" -l rip-version -d 'The version to ask an IPv4 router in' -r
complete -c ripsh -n "__fish_ripsh_using_subcommand query" -l timeout -d 'How long to wait for the first answer' -r
complete -c ripsh -n "__fish_ripsh_using_subcommand query" -l auth -d 'Authenticate, in RIP version 2' -r -f -a "text\t''
md5\t''
hmac-sha-1\t''
hmac-sha-256\t''
hmac-sha-384\t''
hmac-sha-512\t''"
complete -c ripsh -n "__fish_ripsh_using_subcommand query" -l key -d 'The key\'s text; other users can see it in a command line, but not in the environment' -r
complete -c ripsh -n "__fish_ripsh_using_subcommand query" -l key-file -d 'A file whose first line is the key\'s text' -r -F
complete -c ripsh -n "__fish_ripsh_using_subcommand query" -l key-id -d 'The key\'s number' -r
complete -c ripsh -n "__fish_ripsh_using_subcommand query" -l socket -d 'The daemon\'s control socket' -r -F
complete -c ripsh -n "__fish_ripsh_using_subcommand query" -l dialect -d 'Read config files, or the standard input, as this, whatever they look like' -r -f -a "frr\t'ripsh\'s own, which is also FRR\'s and Quagga\'s'
ios\t'Cisco IOS, with its defaults'"
complete -c ripsh -n "__fish_ripsh_using_subcommand query" -l json -d 'Print one JSON document'
complete -c ripsh -n "__fish_ripsh_using_subcommand query" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c ripsh -n "__fish_ripsh_using_subcommand convert" -l rename -d 'Give an interface another name, as in Gi0/0=eth0; repeat it for several' -r
complete -c ripsh -n "__fish_ripsh_using_subcommand convert" -l socket -d 'The daemon\'s control socket' -r -F
complete -c ripsh -n "__fish_ripsh_using_subcommand convert" -l dialect -d 'Read config files, or the standard input, as this, whatever they look like' -r -f -a "frr\t'ripsh\'s own, which is also FRR\'s and Quagga\'s'
ios\t'Cisco IOS, with its defaults'"
complete -c ripsh -n "__fish_ripsh_using_subcommand convert" -s v -l verbose -d 'Also list the lines that are passed over'
complete -c ripsh -n "__fish_ripsh_using_subcommand convert" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c ripsh -n "__fish_ripsh_using_subcommand help; and not __fish_seen_subcommand_from daemon lab query convert help" -f -a "daemon" -d 'Run the router, in the foreground'
complete -c ripsh -n "__fish_ripsh_using_subcommand help; and not __fish_seen_subcommand_from daemon lab query convert help" -f -a "lab" -d 'Run several routers on a private network; needs no privilege'
complete -c ripsh -n "__fish_ripsh_using_subcommand help; and not __fish_seen_subcommand_from daemon lab query convert help" -f -a "query" -d 'Ask any RIP or RIPng router for its routes'
complete -c ripsh -n "__fish_ripsh_using_subcommand help; and not __fish_seen_subcommand_from daemon lab query convert help" -f -a "convert" -d 'Print FRR, Quagga or Cisco IOS files as one ripsh config'
complete -c ripsh -n "__fish_ripsh_using_subcommand help; and not __fish_seen_subcommand_from daemon lab query convert help" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
