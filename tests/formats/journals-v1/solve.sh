cat mesh.txt deck.txt
